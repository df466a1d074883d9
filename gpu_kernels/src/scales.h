// From standardised variables to a gene's three scales, and the derivatives back.
#pragma once

struct Scale {
  Real location;  // of the log scale's prior
  Real residual;  // log scale - location
  Real latent, variance, sd;
  Real value;  // the standard deviation itself
};

struct Scales {
  Scale at[SCALES];
  Real log_density;
};

// A log-gamma law's density is -shape * (exp(t) - 1 - t) in this t.
INLINE float log_gamma_direction(int law) { return law == LAW_EXPONENTIAL ? 2.0f : -2.0f; }
INLINE Real log_gamma_argument(int law, Real residual) {
  return log_gamma_direction(law) * residual - (law == LAW_EXPONENTIAL ? 0.69314718f : 0.0f);
}

INLINE Real curvature_term(Real expression) { return 1.5f * expression * expression - 0.5f; }

template <typename K>
INLINE Real scale_location(const Gene<K>& gene, const Scales& scales, int k) {
  const float* linked = gene.linked;
  Real location = splat(k == GAMMA ? 0.5f * linked[SLOT_TAU2] : linked[sigma_slot(k)]);
  if (!gene.job.adaptive) return location;
  Real expression = gene.guided(GUIDE_EXPRESSION);
  location += linked[SLOT_SLOPE + (k != GAMMA)] * expression +
              linked[SLOT_CURVE + (k != GAMMA)] * curvature_term(expression);
  if (k == DELTA) location += linked[SLOT_TIE] * scales.at[ALPHA].residual;
  return location;
}

// The density leaves out the Jacobian, which only the hyperparameters change: see `scale_jacobian`.
template <typename K>
INLINE Scales place_scales(const Gene<K>& gene, const Real (&latent)[SCALES]) {
  Scales scales;
  scales.log_density = splat(0);
  UNROLL for (int k = 0; k < SCALES; ++k) {
    Scale& scale = scales.at[k];
    const int law = law_of(gene.job, k);
    if (law == LAW_FIXED) {
      scale.location = scale.residual = scale.latent = scale.variance = scale.sd = splat(0);
      scale.value = splat(gene.derived.sigma[k]);
      continue;
    }
    const ScaleLaw& prior = gene.derived.law[k];
    Real information = gene.guided(GUIDE_INFORMATION + k);
    scale.latent = latent[k];
    scale.variance = 1.0f / (prior.precision + information);
    scale.sd = square_root(scale.variance);
    scale.location = scale_location(gene, scales, k);
    Real pull = prior.precision * prior.mean + gene.guided(GUIDE_EVIDENCE + k) -
                information * scale.location;
    scale.residual = scale.variance * pull + scale.sd * scale.latent;
    scale.value = exponential(scale.location + scale.residual);
    if (law == LAW_LOG_NORMAL) {
      scales.log_density -= 0.5f * prior.precision * scale.residual * scale.residual;
      if (k == ALPHA)
        scale.value =
            square_root(scale.value * scale.value + gene.job.scale_floor * gene.job.scale_floor);
    } else {
      scales.log_density -=
          prior.shape * Exponential(log_gamma_argument(law, scale.residual)).excess();
    }
  }
  return scales;
}

template <typename K>
INLINE Real scale_jacobian(const Gene<K>& gene, const Scales& scales) {
  Real product = scales.at[GAMMA].sd;
  if (gene.job.effect_law != LAW_FIXED) product *= scales.at[ALPHA].sd * scales.at[DELTA].sd;
  return logarithm(product);
}

// During warm-up, gather a regression of the density's slope on the log scale. Its line becomes
// the next normal approximation.
template <typename K>
INLINE void survey_scale(const Gene<K>& gene, int k, Real log_scale, Real slope) {
  float* survey = gene.own(gene.job.survey, SURVEY_ROWS * SCALES) + k * SURVEY_ROWS * GROUP;
  add_to(survey + SURVEY_X * GROUP, log_scale);
  add_to(survey + SURVEY_XX * GROUP, log_scale * log_scale);
  add_to(survey + SURVEY_Y * GROUP, slope);
  add_to(survey + SURVEY_XY * GROUP, log_scale * slope);
}

// Add the derivatives by the scales' hyperparameters to the sums. `d_value` holds the derivatives
// of the rest of the density by the log of each scale's value.
template <typename K>
INLINE void differentiate_scales(const Gene<K>& gene, const Scales& scales,
                                 const Real (&d_value)[SCALES], bool surveying) {
  const Job& job = gene.job;
  Real d_residual[SCALES] = {};
  UNROLL for (int k = SCALES - 1; k >= 0; --k) {
    const Scale& scale = scales.at[k];
    const ScaleLaw& prior = gene.derived.law[k];
    const int law = law_of(job, k);
    if (law == LAW_FIXED) {
      gene.add(sigma_slot(k), d_value[k]);
      continue;
    }
    Real d_log_scale = d_value[k], d_shape;
    if (law == LAW_LOG_NORMAL) {
      if (k == ALPHA)
        d_log_scale *= 1.0f - job.scale_floor * job.scale_floor / (scale.value * scale.value);
      d_residual[k] -= prior.precision * scale.residual;
      d_shape = -0.5f * prior.d_precision * scale.residual * scale.residual;
    } else {
      Exponential term(log_gamma_argument(law, scale.residual));
      d_residual[k] -= prior.shape * log_gamma_direction(law) * term.minus_one();
      d_shape = -prior.d_shape * term.excess();
    }
    Real slope = d_residual[k] + d_log_scale;
    Real from_mean = scale.residual - prior.mean;
    if (surveying)
      survey_scale(gene, k, scale.location + scale.residual, slope + prior.precision * from_mean);

    Real d_precision =
        scale.variance * (slope * (0.5f * scale.sd * scale.latent - from_mean) - 0.5f);
    d_shape +=
        prior.d_precision * d_precision + prior.d_mean * prior.precision * scale.variance * slope;
    Real d_location = d_log_scale - slope * scale.variance * gene.guided(GUIDE_INFORMATION + k);
    gene.add(SLOT_SHAPE + k, d_shape);
    gene.add(k == GAMMA ? int(SLOT_TAU2) : sigma_slot(k),
             k == GAMMA ? 0.5f * d_location : d_location);
    if (!job.adaptive) continue;

    Real expression = gene.guided(GUIDE_EXPRESSION);
    gene.add(SLOT_SLOPE + (k != GAMMA), d_location * expression);
    gene.add(SLOT_CURVE + (k != GAMMA), d_location * curvature_term(expression));
    if (k == DELTA) {
      gene.add(SLOT_TIE, d_location * scales.at[ALPHA].residual);
      d_residual[ALPHA] += d_location * gene.linked[SLOT_TIE];
    }
  }
}
