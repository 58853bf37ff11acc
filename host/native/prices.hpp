// Asset prices along the rows of a level, without an exponential a node.
#pragma once

#include <cstdlib>
#include <memory>
#include <vector>

#include "layout.hpp"

namespace pascaline {

// Zeroed doubles that start on a cache line. Pages that are never touched cost no memory.
class Buffer {
 public:
  // It keeps its memory if that is enough, and small.
  void Reset(std::size_t count);
  double* data() const { return data_; }

 private:
  std::unique_ptr<void, void (*)(void*)> block_{nullptr, std::free};
  double* data_ = nullptr;
  std::size_t count_ = 0;
};

// The fewest whole blocks that hold this many nodes.
inline std::ptrdiff_t WholeBlocks(std::int64_t count) {
  return static_cast<std::ptrdiff_t>((count + kBlock - 1) / kBlock * kBlock);
}

// A price is a factor for its plane, times one for its row and one for its column from tables.
//
// The terms are the assets and then, if the payoff takes it, their geometric mean.
class Prices {
 public:
  void Load(const Plan& plan, const Layout& layout);

  // Moves to a level whose node zero has these log prices, and which is stored from `corner`.
  void Enter(const double* origin, const Node& corner);

  // At the first node of one of a strip's rows.
  double LogPrice(std::size_t term, const Strip& strip, const Span& row) const;

  // The payoff on a strip's plane. It lasts until the next call.
  const Gain& Payoff(const Strip& strip, double floor, Rounding rounding);

  // Calls a kernel that takes the payoff.
  void Apply(decltype(Kernels::pay) kernel, double* values, const Strip& strip, double floor,
             Rounding rounding);

  // No factor of a price overflows, so `Payoff` describes every row of a strip.
  bool IsTame() const { return !extreme_; }

  // Appends the assets' prices at each node of a strip.
  void Append(const Strip& strip, std::vector<double>& prices);

 private:
  // A term's price at the middle of a strip's plane.
  double Middle(std::size_t term, const Strip& strip) const;
  // Puts whole prices in the table, for one row.
  void Retabulate(const Strip& strip, const Span& row);

  const Plan* plan_ = nullptr;
  std::size_t dimensions_, terms_, first_paid_;
  std::ptrdiff_t rows_, columns_, middle_;
  std::int64_t first_row_ = 0, first_column_ = 0;
  // The factors would overflow, though their product may not, so the table is made row by row.
  bool extreme_ = false;
  std::vector<double> origin_, stride_, row_table_, weights_, scales_;
  Buffer table_;
  Gain gain_;
};

}  // namespace pascaline
