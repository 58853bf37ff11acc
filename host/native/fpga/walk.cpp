#include "walk.hpp"

#include <algorithm>
#include <cmath>

namespace pascaline::fpga {
namespace {

// The cumulants of one step, which are sums over its stencils.
struct Cumulants {
  Vector mean{}, third{}, fourth{}, reach{};
  std::array<Vector, kAxes> covariance{};

  void Add(const Stencil& stencil, std::size_t dimensions) {
    const std::size_t branches = stencil.weights.size();
    auto offset = [&](std::size_t branch, std::size_t axis) {
      return static_cast<double>(stencil.offsets[branch * dimensions + axis]);
    };
    for (std::size_t axis = 0; axis < dimensions; ++axis) {
      double centre = 0, farthest = 0;
      for (std::size_t branch = 0; branch < branches; ++branch) {
        centre += stencil.weights[branch] * offset(branch, axis);
        farthest = std::max(farthest, offset(branch, axis));
      }
      if (farthest == 0) continue;
      double squares = 0, cubes = 0, fourths = 0;
      for (std::size_t branch = 0; branch < branches; ++branch) {
        const double move = offset(branch, axis) - centre,
                     weighted = stencil.weights[branch] * move;
        squares += weighted * move;
        cubes += weighted * move * move;
        fourths += weighted * move * move * move;
        // The moves' mean is zero, so the other axis need not be centred.
        for (std::size_t other = 0; other < dimensions; ++other) {
          if (other != axis) covariance[axis][other] += weighted * offset(branch, other);
        }
      }
      mean[axis] += centre;
      reach[axis] += farthest;
      covariance[axis][axis] += squares;
      third[axis] += cubes;
      fourth[axis] += fourths - 3 * squares * squares;
    }
  }
};

double Dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

void LoadStep(const Plan& plan, const Terms& terms, const Segment& segment, const Cumulants& law,
              Totals& step) {
  step.mean = step.lowest_mean = step.highest_mean = law.mean;
  step.reach = law.reach;
  step.discount = segment.discount;
  std::copy_n(segment.drift, plan.assets, step.drift.begin());
  // Barriers and the host's levels may put value anywhere, so the plain mean then counts too.
  bool weighted = !plan.knock_outs.empty() || terms.source == Source::kHost;
  for (std::size_t lane = 0; lane < terms.count; ++lane) {
    const Vector& stride = terms.lanes[lane].stride;
    Vector shift{};
    for (std::size_t axis = 0; axis < kAxes; ++axis)
      shift[axis] = Dot(law.covariance[axis], stride);
    step.lane_drift[lane] = terms.Drift(plan, segment, lane);
    step.lane_mean[lane] = step.lane_drift[lane] + Dot(stride, law.mean);
    step.lane_variance[lane] = std::max(Dot(stride, shift), 0.0);
    if (!terms.grows) continue;
    for (std::size_t axis = 0; axis < kAxes; ++axis) {
      const double mean = law.mean[axis] + terms.lanes[lane].used * shift[axis];
      step.lowest_mean[axis] = weighted ? std::min(step.lowest_mean[axis], mean) : mean;
      step.highest_mean[axis] = weighted ? std::max(step.highest_mean[axis], mean) : mean;
    }
    weighted = true;
  }
  for (std::size_t axis = 0; axis < kAxes; ++axis) step.variance[axis] = law.covariance[axis][axis];
}

}  // namespace

void Walk::Load(const Plan& plan, const Terms& terms) {
  // The rows of a batch have one shape, so each overwrites exactly what the last one set.
  steps.resize(plan.segments.size());
  ends.resize(steps.size() + 1);
  end_levels.resize(ends.size());
  heavy_low = heavy_high = reach = {};
  for (std::size_t number = 0; number < steps.size(); ++number) {
    const Segment& segment = plan.segments[number];
    Cumulants law;
    for (const Stencil& stencil : segment.stencils) law.Add(stencil, plan.dimensions);
    for (std::size_t axis = 0; axis < plan.dimensions; ++axis) {
      const double variance = std::max(law.covariance[axis][axis], 1e-300);
      const double skew = law.third[axis] / variance;
      const double both = law.fourth[axis] > 0 ? std::sqrt(law.fourth[axis] / variance) : 0;
      heavy_low[axis] = std::max({heavy_low[axis], -skew, both});
      heavy_high[axis] = std::max({heavy_high[axis], skew, both});
      reach[axis] = std::max(reach[axis], law.reach[axis]);
    }
    LoadStep(plan, terms, segment, law, steps[number]);
    end_levels[number + 1] = end_levels[number] + segment.steps;
    At(number, end_levels[number + 1], ends[number + 1]);
  }
}

void Walk::At(std::size_t segment, Count level, Totals& totals) const {
  const Totals &start = ends[segment], &step = steps[segment];
  const auto count = static_cast<double>(level - end_levels[segment]);
  auto sum = [&](Vector Totals::* member) {
    const Vector &before = start.*member, &each = step.*member;
    return Vector{before[0] + count * each[0], before[1] + count * each[1],
                  before[2] + count * each[2]};
  };
  totals = {sum(&Totals::mean),          sum(&Totals::variance),
            sum(&Totals::reach),         sum(&Totals::lowest_mean),
            sum(&Totals::highest_mean),  sum(&Totals::drift),
            sum(&Totals::lane_drift),    sum(&Totals::lane_mean),
            sum(&Totals::lane_variance), start.discount + count * step.discount};
}

}  // namespace pascaline::fpga
