// Reads a pascaline.plan.Plan from Python, once, so that the rest of the code need not know Python.
#pragma once

#include <nanobind/nanobind.h>

#include "plan.hpp"

namespace pascaline {

// Throws std::invalid_argument if the plan's arrays do not match its shape.
Batch ReadPlan(nanobind::handle plan);

// Sets `count` values from as many rows of prices, by pascaline.backends.formulas.formula_values.
void CallFormula(nanobind::handle formula, nanobind::handle plan, std::size_t row,
                 std::size_t action, std::size_t assets, const double* prices, std::size_t count,
                 double* values);

}  // namespace pascaline
