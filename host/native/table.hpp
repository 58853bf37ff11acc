// A last level that is read from values on another grid, as pascaline.plan.Table defines.
#pragma once

#include "plan.hpp"

namespace pascaline {

// Sets `count` values from as many rows of asset prices.
void ReadTable(const Plan& plan, const double* prices, std::size_t count, double* values);

}  // namespace pascaline
