// The entry points: a batch of trees, shared among threads. Nothing here knows Python.
#pragma once

#include <iosfwd>
#include <map>

#include "tree.hpp"

namespace pascaline {

// As text, for `replay`.
Batch ReadBatch(std::istream& text);
void WriteBatch(const Batch& batch, std::ostream& text);

struct Job {
  unsigned threads;
  double memory;  // the most bytes that one tree may take
  const Kernels* kernels;
  // Both are called on the calling thread only, and may throw to stop the work.
  std::function<void(std::size_t row, std::size_t action, const double*, std::size_t, double*)>
      formula;
  std::function<void()> poll;
};

// The kernels that this CPU can run, fastest first.
const std::vector<const Kernels*>& UsableKernels();

// About how many nodes one row's tree computes.
double Nodes(const Batch& batch, std::size_t row);

// Writes each row's values at the roots. A row gets NaN if its numbers are not finite, or if its
// tree passes the memory limit or cannot be allocated.
// Returns the bytes that each of those trees would need.
std::map<std::size_t, double> Solve(const Batch& batch, const Job& job, double* roots);

}  // namespace pascaline
