// From standardised variables to a gene's coefficients, given its scales.
//
// beta = theta + sd * w, where w is standard normal a priori. Working in w lets sd be zero, so a
// spike needs no code of its own.
#pragma once

// The normal approximation of w, with eps integrated out.
template <typename K>
struct Approximation {
  Noise noise;
  Vector<K> theta, sd;
  Vector<K> origin;  // beta at w = 0, with delta's prior mean taken as linear in alpha
  Real shear;        // the slope of that line
  Vector<K> mean;
  Real lower[CAPACITY][CAPACITY];  // Cholesky factor of the precision, with 1 / diagonal
  Real log_jacobian;               // of this step and of the cells'
};

template <typename K>
INLINE void solve_lower(const Gene<K>& gene, const Approximation<K>& normal, Vector<K>& x) {
  EACH_COEFFICIENT(i) {
    UNROLL for (int j = 0; j < i; ++j) x[i] -= normal.lower[i][j] * x[j];
    x[i] *= normal.lower[i][i];
  }
}

template <typename K>
INLINE void solve_upper(const Gene<K>& gene, const Approximation<K>& normal, Vector<K>& x) {
  UNROLL for (int i = gene.size() - 1; i >= 0; --i) {
    UNROLL for (int j = i + 1; j < gene.size(); ++j) x[i] -= normal.lower[j][i] * x[j];
    x[i] *= normal.lower[i][i];
  }
}

// How a design row's linear predictor changes with w.
template <typename K>
INLINE void scale_row(const Gene<K>& gene, const Approximation<K>& normal, int row, Vector<K>& scaled) {
  const float* x = gene.design(row);
  EACH_COEFFICIENT(j) scaled[j] = normal.sd[j] * (j == ALPHA ? x[j] + normal.shear * x[DELTA] : splat(x[j]));
}

template <typename K>
INLINE void set_prior(const Gene<K>& gene, const Scales& scales, const Pattern& pattern, Approximation<K>& normal) {
  EACH_COEFFICIENT(j) {
    const bool effect = j == ALPHA || j == DELTA;
    normal.theta[j] = (gene.job.adaptive ? splat(1) : pattern.in_slab(j)) * gene.linked[theta_slot(j)];
    normal.sd[j] = pattern.in_slab(j) * (effect ? scales.at[j].value : splat(gene.derived.sigma[j]));
    normal.origin[j] = normal.theta[j];
  }
  normal.noise.set(gene, scales.at[GAMMA].value, normal.sd[ALPHA], normal.sd[DELTA]);
  normal.shear = gene.linked[SLOT_BEND] * gene.guided(GUIDE_TANH) + gene.linked[SLOT_LEAN];
  Real anchor = gene.guided(GUIDE_ALPHA);
  normal.origin[DELTA] += gene.linked[SLOT_BEND] * gene.guided(GUIDE_LOG_COSH) + gene.linked[SLOT_LEAN] * anchor +
                          normal.shear * (normal.theta[ALPHA] - gene.shift(ALPHA) - anchor);
}

template <typename K>
OUTLINE void approximate(const Gene<K>& gene, const Scales& scales, const Pattern& pattern, Approximation<K>& normal) {
  set_prior(gene, scales, pattern, normal);
  Real lower[CAPACITY][CAPACITY];
  Vector<K> mean;
  EACH_COEFFICIENT(i) {
    mean[i] = splat(0);
    UNROLL for (int j = 0; j <= i; ++j) lower[i][j] = splat(i == j);
  }
  const Noise noise = normal.noise;
  LogProduct jacobian;
  for (int row = 0, sample = 0; row < gene.job.rows; ++row) {
    Real predictor = predict(gene, row, normal.origin), weight = splat(0), pull = splat(0);
    for (const int end = gene.job.row_ends[row]; sample < end; ++sample) {
      Site site(gene, sample, noise, predictor);
      jacobian.multiply(site.prior_share);
      weight += site.weight;
      pull += site.pull;
    }
    Vector<K> scaled;
    scale_row(gene, normal, row, scaled);
    EACH_COEFFICIENT(i) {
      mean[i] += pull * scaled[i];
      UNROLL for (int j = 0; j <= i; ++j) lower[i][j] += weight * scaled[i] * scaled[j];
    }
  }
  EACH_COEFFICIENT(j) {
    // A pivot is at least 1 but for rounding, since the prior's precision is the identity.
    Real pivot = at_least(lower[j][j], 1.0f), inverse = 1.0f / pivot, inverse_root = inverse * square_root(pivot);
    jacobian.multiply(inverse);
    normal.lower[j][j] = inverse_root;
    UNROLL for (int i = j + 1; i < gene.size(); ++i) {
      normal.lower[i][j] = lower[i][j] * inverse_root;
      UNROLL for (int k = j + 1; k <= i; ++k) lower[i][k] -= lower[i][j] * lower[k][j] * inverse;
    }
  }
  solve_lower(gene, normal, mean);
  solve_upper(gene, normal, mean);
  EACH_COEFFICIENT(j) normal.mean[j] = mean[j];
  normal.log_jacobian = 0.5f * jacobian.value();
}

template <typename K>
struct Coefficients {
  Vector<K> w, beta;
  Real log_cosh, tanh;  // of alpha, under the adaptive prior
  Real ridge;           // how far phi was lowered to follow it
  Real log_density;
};

// Two shears along alpha, which leave the Jacobian alone. The first is the adaptive prior's mean
// of delta. The second follows the likelihood's ridge: few reads fix the parents' total,
// phi + log cosh(alpha), far better than alpha, and the normal approximation has only its tangent.
template <typename K>
INLINE void bend(const Gene<K>& gene, Coefficients<K>& placed) {
  Real alpha = placed.beta[ALPHA] - gene.shift(ALPHA), decay = exponential(-2.0f * magnitude(alpha));
  placed.log_cosh = magnitude(alpha) + logarithm(0.5f + 0.5f * decay);
  placed.tanh = select(alpha < 0.0f, decay - 1.0f, 1.0f - decay) / (1.0f + decay);
  placed.beta[DELTA] += gene.linked[SLOT_BEND] * placed.log_cosh + gene.linked[SLOT_LEAN] * alpha;
  Real tangent = gene.guided(GUIDE_LOG_COSH) + gene.guided(GUIDE_TANH) * (alpha - gene.guided(GUIDE_ALPHA));
  placed.ridge = gene.job.ridge_share * (placed.log_cosh - tangent);
  placed.beta[PHI] -= placed.ridge;
  placed.w[PHI] -= placed.ridge * (1.0f / gene.derived.sigma[PHI]);
}

template <typename K>
INLINE void place_coefficients(const Gene<K>& gene, const Approximation<K>& normal, const Vector<K>& latent,
                               Coefficients<K>& placed) {
  EACH_COEFFICIENT(j) placed.w[j] = latent[j];
  solve_upper(gene, normal, placed.w);
  EACH_COEFFICIENT(j) {
    placed.w[j] += normal.mean[j];
    placed.beta[j] = normal.theta[j] + normal.sd[j] * placed.w[j];
  }
  placed.log_cosh = placed.tanh = placed.ridge = splat(0);
  if (gene.job.adaptive) bend(gene, placed);
  placed.log_density = normal.log_jacobian;
  EACH_COEFFICIENT(j) placed.log_density -= 0.5f * placed.w[j] * placed.w[j];
}
