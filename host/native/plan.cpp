#include "plan.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace pascaline {
namespace {

std::size_t Product(const std::vector<std::int64_t>& sizes) {
  std::size_t count = 1;
  for (std::int64_t size : sizes) count *= static_cast<std::size_t>(size);
  return count;
}

}  // namespace

Plan::Plan(const std::int64_t* shape, std::size_t size) {
  const std::int64_t* const end = shape + size;
  constexpr std::int64_t kMost = INT32_MAX;
  auto next = [&](std::int64_t least, std::int64_t most) {
    if (shape == end || *shape < least || *shape > most) {
      throw std::invalid_argument("the plan's shape is malformed");
    }
    return *shape++;
  };
  auto count = [&](std::int64_t least) { return static_cast<std::size_t>(next(least, kMost)); };

  assets = count(1);
  dimensions = count(1);
  payoff.combine = static_cast<Combine>(next(0, static_cast<int>(Combine::kFormula)));
  payoff.sign = static_cast<double>(next(-1, 1));
  payoff.digital = next(0, 1) != 0;
  terminal = static_cast<Terminal>(next(0, static_cast<int>(Terminal::kTable)));
  exercise_on_barriers = next(0, 1) != 0;
  ragged = next(0, 1) != 0;
  for (std::size_t d = 0; d < dimensions; ++d) box.push_back(next(1, kMost));
  roots = box;
  width = 4 + assets * (3 + dimensions) + ragged * dimensions;
  if (terminal == Terminal::kSmoothed) width += assets * (assets + 1) + 1;
  if (terminal == Terminal::kBlurred) width += assets + 1;
  if (payoff.combine == Combine::kFormula &&
      (terminal == Terminal::kSmoothed || terminal == Terminal::kBlurred)) {
    throw std::invalid_argument("only a named payoff can be smoothed");
  }

  if (terminal == Terminal::kTable) {
    table.asset = static_cast<std::size_t>(next(0, static_cast<std::int64_t>(assets) - 1));
    for (std::size_t d = 0; d < dimensions; ++d) table.box.push_back(next(kTableNodes, kMost));
    table.sizes = table.box;
    width += 4 + dimensions + assets * (1 + dimensions) + Product(table.box);
  }

  for (auto* barriers : {&table.knock_outs, &knock_outs, &knock_ins}) {
    barriers->resize(count(0));
    for (Barrier& barrier : *barriers) {
      barrier.asset = static_cast<std::size_t>(next(0, static_cast<std::int64_t>(assets) - 1));
      barrier.side = static_cast<double>(next(-1, 1));
      barrier.watched.resize(count(0));
      for (std::uint8_t& flag : barrier.watched) flag = static_cast<std::uint8_t>(next(0, 1));
      width += 2;
    }
  }
  segments.resize(count(0));
  for (Segment& segment : segments) {
    segment.steps = next(0, kMost);
    steps += segment.steps;
    segment.stencils.resize(count(0));
    width += assets + 1;
    for (Stencil& stencil : segment.stencils) {
      stencil.weights.resize(count(1));
      stencil.offsets.resize(stencil.weights.size() * dimensions);
      for (std::int64_t& offset : stencil.offsets) offset = next(0, kMost);
      width += stencil.weights.size();
    }
  }
  if (next(0, 1)) offered = segments;
  width += offered.size();
  for (const auto* barriers : {&knock_outs, &knock_ins}) {
    for (const Barrier& barrier : *barriers) {
      const auto levels = static_cast<std::int64_t>(barrier.watched.size());
      if (levels && levels != steps + 1) {
        throw std::invalid_argument("a barrier must have a flag for each level, or none");
      }
    }
  }
}

void Plan::Load(const double* numbers) {
  finite = true;
  auto take = [&](std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) finite &= std::isfinite(numbers[i]);
    numbers += count;
    return numbers - count;
  };
  auto take_sizes = [&](std::vector<std::int64_t>& sizes, double least, const auto& most) {
    for (std::size_t d = 0; d < dimensions; ++d) {
      const double size = *take(1), bound = static_cast<double>(most[d]);
      sizes[d] = static_cast<std::int64_t>(size > least ? std::min(size, bound) : least);
    }
  };
  negligible = *take(1);
  rounding = *take(1);
  origin = take(assets);
  stride = take(assets * dimensions);
  payoff.weights = take(assets);
  payoff.shifts = take(assets);
  payoff.strike = *take(1);
  payoff.cash = *take(1);
  if (terminal == Terminal::kSmoothed) {
    smoothing.covariance = take(assets * assets);
    smoothing.growth = take(assets);
    smoothing.discount = *take(1);
  }
  if (terminal == Terminal::kBlurred) {
    blur.kinks = take(assets);
    blur.strike = *take(1);
  }
  if (ragged) take_sizes(roots, 1, box);
  if (terminal == Terminal::kTable) {
    take_sizes(table.sizes, kTableNodes, table.box);
    table.origin = take(assets);
    table.inverse = take(dimensions * assets);
    table.kept = *take(1);
    table.amount = *take(1);
    table.floor = *take(1);
    table.kink = *take(1);
    table.values = numbers;
    numbers += Product(table.box);
    finite &= std::none_of(table.values, numbers, [](double value) { return std::isnan(value); });
  }
  for (auto* barriers : {&table.knock_outs, &knock_outs, &knock_ins}) {
    for (Barrier& barrier : *barriers) {
      barrier.level = *numbers++;
      finite &= !std::isnan(barrier.level);
      barrier.rebate = *take(1);
    }
  }
  for (Segment& segment : offered.empty() ? segments : offered) {
    segment.drift = take(assets);
    segment.discount = *take(1);
    for (Stencil& stencil : segment.stencils) {
      std::copy_n(take(stencil.weights.size()), stencil.weights.size(), stencil.weights.begin());
    }
  }
  if (!offered.empty()) ShareSteps(numbers);
}

// Counts that do not add up make the row unusable, as a NaN would.
void Plan::ShareSteps(const double* counts) {
  std::size_t used = 0;
  std::int64_t left = steps;
  for (const Segment& segment : offered) {
    const double count = *counts++;
    if (!(count >= 1 && count <= static_cast<double>(left))) continue;
    if (used == segments.size()) segments.emplace_back();
    segments[used] = segment;
    left -= segments[used++].steps = static_cast<std::int64_t>(count);
  }
  segments.resize(used);
  finite &= left == 0;
}

std::size_t Plan::RootCount() const { return Product(roots); }

std::size_t Plan::BoxCount() const { return Product(box); }

bool Plan::CallsFormula() const {
  return terminal == Terminal::kFormula || payoff.combine == Combine::kFormula;
}

}  // namespace pascaline
