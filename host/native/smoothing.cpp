#include "smoothing.hpp"

#include "window.hpp"

namespace pascaline {
namespace {

// The mean payoff under one Gaussian. With kBlur its variances are given.
template <Combine kCombine, bool kBlur>
class Convolution {
 public:
  Convolution(const Plan& plan, const Action& rule, std::size_t date)
      : plan_(plan), blur_(rule.blur), floor_(rule.amount[date]), k_(kBlur ? 0 : plan.dimensions) {}

  // Over a deviation of so many nodes.
  double At(const double* prices, double nodes) {
    constexpr bool kExtreme = kCombine == Combine::kMax || kCombine == Combine::kMin;
    constexpr double kSide = kCombine == Combine::kMin ? -1 : 1;
    const Payoff& payoff = plan_.payoff;
    double total = kCombine == Combine::kGeometric, rest = 0;
    near = false;
    for (std::size_t a = 0; a < plan_.assets; ++a) {
      const double size = payoff.weights[a] * prices[a], term = size - payoff.shifts[a];
      double apart = 0, taken = 1;  // the square of `turn_`, and its part in the load
      for (std::size_t d = 0; d < k_; ++d) {
        if (a == 0) load_[d] = 0;
        turn_[d] = nodes * size * plan_.stride[a * k_ + d] - (kExtreme ? load_[d] : 0);
        apart += turn_[d] * turn_[d];
      }
      if (kCombine == Combine::kGeometric) {
        total *= term;
        taken = 1 / (size * static_cast<double>(plan_.assets));
      } else if (kCombine == Combine::kNorm) {
        total += term * term + apart;
        taken = term;
        near = true;
      } else if (kCombine == Combine::kSum || (kExtreme && a == 0)) {
        total += term;
      } else {
        const double lead = kExtreme ? kSide * (term - total) : term;
        const double excess =
            Excess(lead, kBlur ? blur_.kinks[a] * blur_.kinks[a] : apart + kExtreme * rest, taken);
        const double spread = excess == lead || excess == 0
                                  ? 0
                                  : taken * (1 - taken) * apart + (lead - excess) * excess;
        if (kExtreme) {
          rest = (1 - taken) * rest + spread;
          total = excess == lead ? term : total + kSide * excess;  // as `total` may have overflowed
        } else {
          rest += 4 * spread;
          total += 2 * excess - term;
          taken = 2 * taken - 1;
        }
      }
      for (std::size_t d = 0; d < k_; ++d) load_[d] += taken * turn_[d];
    }
    double variance = 0, chance = 0;
    for (std::size_t d = 0; d < k_; ++d) variance += load_[d] * load_[d];
    if (kCombine == Combine::kNorm) {
      variance /= total + 1e-300;
      total = std::sqrt(std::max(total - variance, 0.0));
    } else if (kCombine == Combine::kGeometric) {
      total = std::pow(total, 1 / static_cast<double>(plan_.assets));
      variance *= total * total;
    }
    const double gain = payoff.sign * (total - payoff.strike);
    if (!kBlur && plan_.assets == 1 && kCombine <= Combine::kGeometric && floor_ > -HUGE_VAL) {
      const double price = payoff.weights[0] * prices[0];
      const double kink =
          payoff.strike + payoff.shifts[0] + (payoff.digital ? 0 : payoff.sign * floor_);
      variance *= std::max(kink / (price + 1e-300), 0.0);
    }
    variance = kBlur ? blur_.strike * blur_.strike : variance + rest;
    if (!payoff.digital)
      return floor_ > -HUGE_VAL ? floor_ + Excess(gain - floor_, variance, chance) : gain;
    Excess(gain, variance, chance);
    return std::max(floor_, 0.0) + (std::max(floor_, payoff.cash) - std::max(floor_, 0.0)) * chance;
  }

  bool near = false;  // some kink was within reach

 private:
  // For a normal x, the mean of max(x, 0) and the chance that it is above zero.
  double Excess(double mean, double variance, double& chance) {
    const double sharp = mean < 0 ? 0 : mean;
    chance = mean > 0;
    if (!(mean * mean < kReach * kReach * variance)) return sharp;
    const double width = std::sqrt(variance), z = mean / width;
    near = true;
    if (!kBlur || plan_.payoff.digital) chance = normal_.Cdf(z);
    return sharp + width * normal_.Excess(z);
  }

  const Plan& plan_;
  const Normal& normal_ = Normal::Table();
  const Blur blur_;
  const double floor_;
  const std::size_t k_;
  double load_[kMaxDimensions], turn_[kMaxDimensions];
};

template <Combine kCombine, bool kBlur>
void SmoothBy(const Plan& plan, const Action& rule, std::size_t date, const double* prices,
              std::size_t count, double* values) {
  Convolution<kCombine, kBlur> convolution(plan, rule, date);
  for (std::size_t i = 0; i < count; ++i, prices += plan.assets) {
    double sum = 0;
    for (const auto& [deviation, weight] : kGaussians) {
      sum += weight * convolution.At(prices, deviation * rule.width[date]);
      if (kBlur || (weight == 1 && !convolution.near)) break;  // the narrower ones would agree
    }
    values[i] = sum;
  }
}

template <bool kBlur>
constexpr decltype(&SmoothPayoff) kByCombine[] = {
    SmoothBy<Combine::kSum, kBlur>, SmoothBy<Combine::kMax, kBlur>,
    SmoothBy<Combine::kMin, kBlur>, SmoothBy<Combine::kGeometric, kBlur>,
    SmoothBy<Combine::kAbs, kBlur>, SmoothBy<Combine::kNorm, kBlur>};

}  // namespace

std::array<double, 4> Corrections(const double* lead, const std::ptrdiff_t* pitch, std::size_t axes,
                                  std::size_t axis) {
  const double* next = lead + pitch[axis];
  const double before = lead[-pitch[axis]], after = next[pitch[axis]];
  const double d = (after - before) / 6 - (*next - *lead) / 2, c = (before + *next) / 2 - *lead;
  const double b = *next - *lead - c - d;
  double x = *lead / (*lead - *next), first = 0;
  for (int pass = 0; first = b + x * (2 * c + 3 * x * d), pass < 2; ++pass) {
    const double value = *lead + x * (b + x * (c + x * d));
    x = std::clamp(x - value * first / (first * first + 1e-300), 0.0, 1.0);
  }
  double own = 0, all = 1e-300;  // squares of the normal's parts
  for (std::size_t a = 0; a < axes; ++a) {
    const double part =
        (1 - x) * (lead[pitch[a]] - lead[-pitch[a]]) + x * (next[pitch[a]] - next[-pitch[a]]);
    all += part * part;
    if (a == axis) own = part * part;
  }
  const double share = (*next > 0 ? own : -own) / all, y = x * (x - 1), second = 2 * c + 6 * x * d;
  const double b2 = (y + 1.0 / 6) / 2, b3 = y * (x - 0.5) / 6, b4 = (y * y - 1.0 / 30) / 24;
  const double mass = b2 * first - b3 * second + b4 * 6 * d;
  const double dipole = 3 * b4 * second - 2 * b3 * first, spread = 3 * b4 * first;
  // Their moments about the first of the middle nodes, and the Lagrange polynomials' coefficients.
  const double m1 = mass * x + dipole, m2 = x * (m1 + dipole) + 2 * spread;
  const double m3 = x * (x * (m1 + 2 * dipole) + 6 * spread);
  return {share * (m2 / 2 - m1 / 3 - m3 / 6), share * (mass - m1 / 2 - m2 + m3 / 2),
          share * (m1 + m2 / 2 - m3 / 2), share * (m3 - m1) / 6};
}

void SmoothPayoff(const Plan& plan, const Action& rule, std::size_t date, const double* prices,
                  std::size_t count, double* values) {
  const auto* by_combine = rule.source == Action::kBlur ? kByCombine<true> : kByCombine<false>;
  by_combine[static_cast<int>(plan.payoff.combine)](plan, rule, date, prices, count, values);
}

}  // namespace pascaline
