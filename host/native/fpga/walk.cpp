#include "walk.hpp"

#include <algorithm>
#include <cmath>

namespace pascaline::fpga {
namespace {

double Dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

void LoadStep(const Piece& piece, const Terms& terms, const Segment& segment, const Cumulants& law,
              Totals& step) {
  for (std::size_t axis = 0; axis < piece.dimensions; ++axis) {
    step.mean[axis] = law.Mean(axis);
    step.variance[axis] = law.Covariance(axis, axis);
    step.reach[axis] = law.Reach(axis);
  }
  step.lowest_mean = step.highest_mean = step.mean;
  step.discount = segment.discount;
  std::copy_n(segment.drift, piece.assets, step.drift.begin());
  // Barriers and the host's levels may put value anywhere, so the plain mean then counts too.
  bool weighted = !piece.knock_outs.empty() || terms.source == Source::kHost;
  for (std::size_t lane = 0; lane < terms.count; ++lane) {
    const Vector& stride = terms.lanes[lane].stride;
    Vector shift{};
    for (std::size_t a = 0; a < piece.dimensions; ++a) {
      for (std::size_t b = 0; b < piece.dimensions; ++b)
        shift[a] += law.Covariance(a, b) * stride[b];
    }
    step.lane_drift[lane] = terms.Drift(piece, segment, lane);
    step.lane_mean[lane] = step.lane_drift[lane] + Dot(stride, step.mean);
    step.lane_variance[lane] = std::max(Dot(stride, shift), 0.0);
    if (!terms.grows) continue;
    for (std::size_t axis = 0; axis < kAxes; ++axis) {
      const double mean = step.mean[axis] + terms.lanes[lane].used * shift[axis];
      step.lowest_mean[axis] = weighted ? std::min(step.lowest_mean[axis], mean) : mean;
      step.highest_mean[axis] = weighted ? std::max(step.highest_mean[axis], mean) : mean;
    }
    weighted = true;
  }
}

}  // namespace

void Walk::Load(const Piece& piece, const Terms& terms) {
  // The rows of a batch have one shape, so each overwrites exactly what the last one set.
  steps.resize(piece.segments.size());
  ends.resize(steps.size() + 1);
  end_levels.resize(ends.size());
  heavy_low = heavy_high = reach = {};
  for (std::size_t number = 0; number < steps.size(); ++number) {
    const Segment& segment = piece.segments[number];
    double sums[Cumulants::Size(kAxes)] = {};
    const Cumulants law{sums, piece.dimensions};
    for (const Stencil& stencil : segment.stencils)
      AddCumulants(stencil, stencil.weights.first, law);
    for (std::size_t axis = 0; axis < piece.dimensions; ++axis) {
      const double variance = std::max(law.Covariance(axis, axis), 1e-300);
      const double skew = law.Third(axis) / variance;
      const double both = law.Fourth(axis) > 0 ? std::sqrt(law.Fourth(axis) / variance) : 0;
      heavy_low[axis] = std::max({heavy_low[axis], -skew, both});
      heavy_high[axis] = std::max({heavy_high[axis], skew, both});
      reach[axis] = std::max(reach[axis], law.Reach(axis));
    }
    LoadStep(piece, terms, segment, law, steps[number]);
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
