#include "last_level.hpp"

#include <algorithm>
#include <cmath>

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
  explicit EndLaw(const Piece& piece) : dimensions_(piece.dimensions) {
    for (const Segment& segment : piece.segments) {
      const auto steps = static_cast<double>(segment.steps);
      const double extra = kExtraTimes * steps / std::max(static_cast<double>(piece.steps), 1.0);
      for (const Stencil& stencil : segment.stencils) Add(stencil, steps, extra);
    }
    for (std::size_t asset = 0; asset < piece.assets; ++asset) {
      const double* stride = piece.stride + asset * dimensions_;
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
  // As if each branch were taken `extra` times more than it is expected to be.
  void Add(const Stencil& stencil, double steps, double extra) {
    const auto branches = static_cast<double>(stencil.weights.size());
    const std::vector<double> even(stencil.weights.size(), 1 / branches);
    double sums[2][Cumulants::Size(kAxes)] = {};
    const Cumulants own{sums[0], dimensions_}, any{sums[1], dimensions_};
    AddCumulants(stencil, stencil.weights.first, own);
    AddCumulants(stencil, even.data(), any);
    for (std::size_t a = 0; a < dimensions_; ++a) {
      mean_[a] += steps * own.Mean(a);
      for (std::size_t b = 0; b < dimensions_; ++b) {
        const double apart = (any.Mean(a) - own.Mean(a)) * (any.Mean(b) - own.Mean(b));
        covariance_[a][b] +=
            steps * own.Covariance(a, b) + extra * branches * (any.Covariance(a, b) + apart);
      }
    }
  }

  const std::size_t dimensions_;
  Vector mean_{}, precision_{};
  std::array<Vector, kAxes> covariance_{};
};

}  // namespace

std::size_t PlaceInBox(Count number, const Index& sizes, std::size_t dimensions) {
  Count place = 0;
  for (std::size_t axis = 0; axis + 1 < dimensions; ++axis) {
    place = (place + sizes[axis] - 1 - number % sizes[axis]) * sizes[axis + 1];
    number /= sizes[axis];
  }
  return static_cast<std::size_t>(place + sizes[dimensions - 1] - 1 - number);
}

void HostLevel::Load(Cutter& cutter, const Handover& later, const Cut& cut,
                     const Formula& formula) {
  const Piece& piece = cutter.piece();
  Index corner, sizes;
  for (std::size_t axis = 0; axis < kAxes; ++axis) {
    corner[axis] = piece.corner[axis] + cut.low[axis];
    sizes[axis] = cut.high[axis] - cut.low[axis] + 1;
  }
  box_.resize(static_cast<std::size_t>(sizes[0] * sizes[1] * sizes[2]));
  cutter.Act(later, corner, sizes, formula, box_.data());
  const double discount = std::exp(-cut.totals.discount);
  values.resize(box_.size());
  for (std::size_t number = 0; number < values.size(); ++number)
    values[number] =
        discount * box_[PlaceInBox(static_cast<Count>(number), sizes, piece.dimensions)];
  // From a box of roots, paths are likely to reach any node.
  const bool weighed = piece.RootCount() == 1 && Clip(piece, cut);
  double largest = 0;
  for (double value : values) {
    Require(std::isfinite(value), "payoff not finite");
    largest = std::max(largest, std::abs(value));
  }
  if (!weighed) usual = largest;
}

// A box's corners are too unlikely to matter, but their values would coarsen the unit. This
// also sets `usual`. It is false, with nothing done, if barriers have cut off every likely node.
bool HostLevel::Clip(const Piece& piece, const Cut& cut) {
  const EndLaw law(piece);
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
