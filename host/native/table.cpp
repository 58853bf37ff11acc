#include "table.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace pascaline {
namespace {

// The cubic through four nodes of one axis.
struct Cubic {
  std::array<double, kTableNodes> weights;
  std::size_t pitch;
};

// `x` is counted from the first of the nodes.
std::array<double, kTableNodes> Lagrange(double x) {
  const double early = x * (x - 1), late = (x - 2) * (x - 3);
  return {(1 - x) * late * (1.0 / 6), x * late / 2, early * (3 - x) / 2,
          early * (x - 2) * (1.0 / 6)};
}

double Blend(const Cubic* axis, const Cubic* last, const double* values) {
  double sum = 0;
  for (double weight : axis->weights) {
    sum += weight * (axis == last ? *values : Blend(axis + 1, last, values));
    values += axis->pitch;
  }
  return sum;
}

class Lookup {
 public:
  explicit Lookup(const Plan& plan)
      : plan_(plan), table_(plan.table), logs_(plan.assets), cubics_(plan.dimensions) {
    for (std::size_t d = plan.dimensions, pitch = 1; d-- > 0;) {
      cubics_[d].pitch = pitch;
      pitch *= static_cast<std::size_t>(table_.box[d]);
    }
  }

  // The value after the drop, from the prices before it.
  double At(const double* prices) {
    for (std::size_t asset = 0; asset < plan_.assets; ++asset) {
      double price = prices[asset];
      if (asset == table_.asset) {
        price = std::max(price * table_.kept - table_.amount, std::min(price, table_.floor));
      }
      logs_[asset] = std::log(price > 1e-300 ? std::min(price, 1e300) : 1e-300);
    }
    const double* first = table_.values;
    for (std::size_t d = 0; d < plan_.dimensions; ++d) {
      double place = 0;
      for (std::size_t asset = 0; asset < plan_.assets; ++asset) {
        place += table_.inverse[d * plan_.assets + asset] * (logs_[asset] - table_.origin[asset]);
      }
      const std::int64_t size = table_.sizes[d];
      place = place > 0 ? std::min(place, static_cast<double>(size - 1)) : 0;
      const auto start =
          std::clamp<std::int64_t>(static_cast<std::int64_t>(place) - 1, 0, size - kTableNodes);
      cubics_[d].weights = Lagrange(place - static_cast<double>(start));
      first += static_cast<std::size_t>(start) * cubics_[d].pitch;
    }
    double value = Blend(&cubics_.front(), &cubics_.back(), first);
    if (plan_.payoff.combine != Combine::kFormula) value = std::max(value, 0.0);
    for (const Barrier& barrier : table_.knock_outs) {
      if (barrier.side * (logs_[barrier.asset] - barrier.level) >= -kTie) value = barrier.rebate;
    }
    return value;
  }

  // For one asset: the larger of `held` and the payoff, with the kink between them averaged.
  double Exercised(double price, double held) {
    const double gain = Gain(price), lead = std::abs(held - gain);
    const double best = std::max(held, gain), low = price / ratio_, high = price * ratio_;
    if (lead >= std::abs(Gain(high) - Gain(low))) return best;
    const double slope = std::abs(At(&high) - Gain(high) - At(&low) + Gain(low));
    return lead < slope ? best + std::pow(slope - lead, 3) / (6 * slope * slope) : best;
  }

 private:
  double Gain(double price) const {
    const Payoff& payoff = plan_.payoff;
    return payoff.sign * (payoff.weights[0] * price - payoff.shifts[0] - payoff.strike);
  }

  const Plan& plan_;
  const Table& table_;
  const double ratio_ = std::exp(table_.kink / 2);
  std::vector<double> logs_;
  std::vector<Cubic> cubics_;
};

}  // namespace

void ReadTable(const Plan& plan, const double* prices, std::size_t count, double* values) {
  Lookup lookup(plan);
  for (std::size_t node = 0; node < count; ++node, prices += plan.assets) {
    values[node] = lookup.At(prices);
    if (plan.table.kink > 0) values[node] = lookup.Exercised(*prices, values[node]);
  }
}

}  // namespace pascaline
