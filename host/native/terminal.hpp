// What a plan's last level holds, before its exercise and its barriers.
#pragma once

#include <functional>

#include "blur.hpp"
#include "smoothing.hpp"
#include "table.hpp"

namespace pascaline {

// Sets `count` values from as many rows of asset prices: the terminal formula's, or the payoff's.
using Formula =
    std::function<void(bool terminal, const double* prices, std::size_t count, double* values)>;

// For any last level but a named payoff as it is, which has kernels of its own.
inline void EvaluateTerminal(const Plan& plan, const Formula& formula, const double* prices,
                             std::size_t count, double* values) {
  switch (plan.terminal) {
    case Terminal::kBlurred:
      return BlurPayoff(plan, prices, count, values);
    case Terminal::kSmoothed:
      return Smooth(plan, prices, count, values);
    case Terminal::kTable:
      return ReadTable(plan, prices, count, values);
    case Terminal::kFormula:
    case Terminal::kPayoff:
      return formula(plan.terminal == Terminal::kFormula, prices, count, values);
  }
}

}  // namespace pascaline
