// Asks for the next group's rows a few at a time, while this group's arithmetic goes on.
//
// The processor does not foresee so many short runs, and asking for all at once would stall it.
#pragma once

class Lookahead {
 public:
  // `own` is where the present genes have so many rows, of which the first `wanted` will be used.
  METHOD void expect(const float* own, int rows, int wanted) {
    runs_[count_++] = {own + rows * ROW, own + (rows + wanted) * ROW};
  }
  METHOD void expect(const float* own, int rows) { expect(own, rows, rows); }

  METHOD void fetch_some() {
    if (done_ == count_) return;
    Run& run = runs_[done_];
    for (int row = 0; row < ROWS_AT_ONCE && run.next < run.end; ++row, run.next += ROW) {
      for (int lane = 0; lane < WIDTH; lane += sizeof(Line) / sizeof(float))
        __builtin_prefetch(run.next + lane);
    }
    done_ += run.next == run.end;
  }

  METHOD void finish() {
    while (done_ < count_) fetch_some();
    done_ = count_ = 0;
  }

  static constexpr int ROW = 32;

 private:
  static constexpr int ROWS_AT_ONCE = 3;
  struct Run {
    const float *next, *end;
  };
  Run runs_[16];
  int count_ = 0, done_ = 0;
};
