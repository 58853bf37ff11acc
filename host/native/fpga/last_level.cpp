#include "last_level.hpp"

#include <algorithm>
#include <cmath>

#include "../batch.hpp"

namespace pascaline::fpga {
namespace {

// A node keeps its value if it is within this many deviations of the mean.
constexpr double kLikelyDeviations = 7.3;
// A rare branch can lie any number of deviations out. Counting each branch so many times more than
// it is expected brings within them all but about 1e-10 of the paths.
constexpr double kExtraTimes = 4;

// A normal law for the node at which a path ends, which errs on the wide side.
class EndLaw {
 public:
  explicit EndLaw(const Plan& plan) : dimensions_(plan.dimensions) {
    for (const Segment& segment : plan.segments) {
      const auto steps = static_cast<double>(segment.steps);
      const double extra = kExtraTimes * steps / std::max(static_cast<double>(plan.steps), 1.0);
      for (const Stencil& stencil : segment.stencils) Add(stencil, steps, extra);
    }
    for (std::size_t asset = 0; asset < plan.assets; ++asset) {
      const double* stride = plan.stride + asset * dimensions_;
      double variance = 0;
      for (std::size_t a = 0; a < dimensions_; ++a) {
        for (std::size_t b = 0; b < dimensions_; ++b)
          variance += stride[a] * covariance_[a][b] * stride[b];
      }
      volatility = std::max(volatility, std::sqrt(std::abs(variance)));
    }
    // Gaussian elimination, which leaves each axis's variance given the axes before it.
    for (std::size_t a = 0; a < dimensions_; ++a) {
      if (covariance_[a][a] < 1e-9) continue;
      precision_[a] = 1 / covariance_[a][a];
      for (std::size_t b = a + 1; b < dimensions_; ++b) {
        covariance_[b][a] *= precision_[a];
        for (std::size_t c = a + 1; c < dimensions_; ++c)
          covariance_[b][c] -= covariance_[b][a] * covariance_[a][c];
      }
    }
  }

  // Of the distance from the mean, in deviations. A direction in which no path moves is left out.
  double Square(const Index& node) const {
    Vector away{};
    double square = 0;
    for (std::size_t a = 0; a < dimensions_; ++a) {
      away[a] = static_cast<double>(node[a]) - mean_[a];
      for (std::size_t b = 0; b < a; ++b) away[a] -= covariance_[a][b] * away[b];
      square += away[a] * away[a] * precision_[a];
    }
    return square;
  }

  double volatility = 0;  // the largest deviation of a log price

 private:
  void Add(const Stencil& stencil, double steps, double extra) {
    auto offset = [&](std::size_t branch, std::size_t axis) {
      return static_cast<double>(stencil.offsets[branch * dimensions_ + axis]);
    };
    Vector centre{};
    for (std::size_t a = 0; a < dimensions_; ++a) {
      for (std::size_t branch = 0; branch < stencil.weights.size(); ++branch)
        centre[a] += stencil.weights[branch] * offset(branch, a);
      mean_[a] += steps * centre[a];
    }
    for (std::size_t branch = 0; branch < stencil.weights.size(); ++branch) {
      if (stencil.weights[branch] == 0) continue;
      const double times = steps * stencil.weights[branch] + extra;
      for (std::size_t a = 0; a < dimensions_; ++a) {
        for (std::size_t b = 0; b < dimensions_; ++b) {
          covariance_[a][b] +=
              times * (offset(branch, a) - centre[a]) * (offset(branch, b) - centre[b]);
        }
      }
    }
  }

  const std::size_t dimensions_;
  Vector mean_{}, precision_{};
  std::array<Vector, kAxes> covariance_{};
};

}  // namespace

std::size_t PlaceInBox(Count number, const Index& sizes, const std::vector<std::int64_t>& box) {
  Count place = 0;
  for (std::size_t axis = 0; axis + 1 < box.size(); ++axis) {
    place = (place + sizes[axis] - 1 - number % sizes[axis]) * box[axis + 1];
    number /= sizes[axis];
  }
  return static_cast<std::size_t>(place + sizes[box.size() - 1] - 1 - number);
}

void HostLevel::Load(const Plan& plan, const Cut& cut, bool exercised, const Formula& formula) {
  Evaluate(plan, cut, exercised, formula);
  // From a box of roots, paths are likely to reach any node.
  const bool weighed = plan.RootCount() == 1 && Clip(plan, cut);
  double largest = 0;
  for (double value : values) {
    Require(std::isfinite(value), "payoff not finite");
    largest = std::max(largest, std::abs(value));
  }
  if (!weighed) usual = largest;
}

// The CPU's own code works it out, as the roots of a tree with no steps.
void HostLevel::Evaluate(const Plan& plan, const Cut& cut, bool exercised, const Formula& formula) {
  Plan last = plan;
  Vector origin{};
  Index sizes{};
  for (std::size_t axis = 0; axis < plan.dimensions; ++axis)
    last.box[axis] = last.roots[axis] = sizes[axis] = cut.high[axis] - cut.low[axis] + 1;
  for (std::size_t asset = 0; asset < plan.assets; ++asset) {
    origin[asset] = plan.origin[asset] + cut.totals.drift[asset];
    for (std::size_t axis = 0; axis < plan.dimensions; ++axis) {
      origin[asset] +=
          plan.stride[asset * plan.dimensions + axis] * static_cast<double>(cut.low[axis]);
    }
  }
  const double discount = std::exp(-cut.totals.discount);
  for (Barrier& barrier : last.knock_outs) barrier.watched.assign(1, barrier.Watched(plan.steps));
  last.origin = origin.data();
  if (last.rounding > 0) last.rounding /= discount;
  last.segments.clear();
  last.steps = 0;

  const std::uint8_t flag = exercised;
  const Kernels& kernels = *UsableKernels().front();
  Team team([] {});
  box_.resize(last.RootCount());
  if (line_.Take(last)) {
    line_.Solve({&flag, 0}, formula, kernels, team, box_.data());
  } else {
    Tree(last).Solve({&flag, 0}, formula, kernels, team, 1, box_.data());
  }
  values.resize(box_.size());
  for (std::size_t number = 0; number < values.size(); ++number)
    values[number] = discount * box_[PlaceInBox(static_cast<Count>(number), sizes, last.box)];
}

// A box's corners are too unlikely to matter, but their values would coarsen the unit. This
// also sets `usual`. It is false, with nothing done, if barriers have cut off every likely node.
bool HostLevel::Clip(const Plan& plan, const Cut& cut) {
  const EndLaw law(plan);
  const double reach = kLikelyDeviations + law.volatility;
  double least = HUGE_VAL, most = -HUGE_VAL, squares = 0, chances = 0;
  const double* value = values.data();
  Index node;
  for (node[2] = cut.high[2]; node[2] >= cut.low[2]; --node[2]) {
    for (node[1] = cut.high[1]; node[1] >= cut.low[1]; --node[1]) {
      for (node[0] = cut.high[0]; node[0] >= cut.low[0]; --node[0], ++value) {
        const double square = law.Square(node);
        if (square > reach * reach) continue;
        const double chance = std::exp(-square / 2);
        least = std::min(least, *value);
        most = std::max(most, *value);
        squares += chance * *value * *value;
        chances += chance;
      }
    }
  }
  if (least > most) return false;
  for (double& each : values) each = std::clamp(each, least, most);
  usual = std::sqrt(squares / chances);
  return true;
}

}  // namespace pascaline::fpga
