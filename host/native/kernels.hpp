// The inner loops. kernels.cpp is compiled once for each instruction set, so it shares only plain
// data with the rest: a shared inline function could be linked in with instructions a CPU lacks.
#pragma once

#include <cstddef>

namespace pascaline {

enum class Combine { kSum, kMax, kMin, kGeometric, kAbs, kNorm, kFormula };

// The most doubles in one vector. Windows are cut for it whatever the CPU, so prices agree.
constexpr std::ptrdiff_t kBlock = 8;

struct Taps {
  std::size_t count;
  const std::ptrdiff_t* delays;
  const double* weights;
};

// Neighbours along the last dimension. `row` and `column` place the first in its stored plane.
struct Span {
  std::ptrdiff_t address, count, row, column;
};

struct Spans {
  const Span* first;
  std::size_t count;
};

// Of the rounded exercise rule.
struct Rounding {
  double width;  // in this level's money; zero for the plain maximum
  double variance;
};

// A payoff on a plane. Term t is scales[t] * by_row[t][row] * by_column[t][column] - shifts[t].
struct Gain {
  Combine combine;
  std::size_t terms;
  const double *by_row, *by_column;
  std::ptrdiff_t rows, columns;
  const double *scales, *shifts;
  double sign, strike, floor;
  bool digital;
  double cash, threshold;
  Rounding rounding;
};

// Several steps of a one-dimensional tree whose offsets are 0, 1 and perhaps 2.
struct Run {
  std::ptrdiff_t steps;
  double weights[3];
  std::ptrdiff_t paying;  // exercise cannot matter past this many nodes, a whole number of blocks
  const double* table;    // null without exercise, which pays scale * table[i] + shift
  double scale, shift;
  Rounding rounding;
  double scale_growth, rounding_growth;  // multiply those after each step
};

struct Kernels {
  const char* name;
  void (*average)(double* out, const double* in, Spans spans, const Taps& taps);
  void (*pay)(double* values, Spans spans, const Gain& gain);
  void (*exercise)(double* values, Spans spans, const Gain& gain);
  // `average` and then `exercise` in one pass, or false for a kind that has no such pass.
  bool (*step)(double* out, const double* in, Spans spans, const Taps& taps, const Gain& gain);
  // In place, on whole aligned blocks. It reads one block past `count`.
  void (*run)(double* values, std::ptrdiff_t count, const Run& run);
};

extern const Kernels kPortable, kAvx2, kAvx512;

}  // namespace pascaline
