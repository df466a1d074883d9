// The whole sampler, for either platform. Include a platform header first.
#pragma once

#include "elementary.h"
#include "random.h"
#include "job.h"
#include "gene.h"
#include "scales.h"
#include "sites.h"
#include "coefficients.h"
#include "cells.h"
#include "score.h"
#include "tally.h"
#include "sweep.h"
#include "hyperpriors.h"
#include "trajectory.h"
