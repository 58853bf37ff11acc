#include "window.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "smoothing.hpp"

namespace pascaline {
namespace {

constexpr double kSteepVariance = 25;
// An action that reads its neighbours widens every window. Past this many nodes in all, what it
// would read from beyond them has passed through several such actions, and weighs little.
constexpr std::int64_t kMostMargin = 6;

// Whether the values rise without bound with this asset's price.
bool GrowsWith(const Plan& plan, std::size_t asset) {
  const Payoff& payoff = plan.payoff;
  if (plan.CallsFormula()) return true;
  if (payoff.digital) return false;
  return payoff.sign * (payoff.combine == Combine::kSum ? payoff.weights[asset] : 1.0) > 0;
}

std::int64_t Floor(double x) { return static_cast<std::int64_t>(std::floor(x)); }

// The radius that a standard normal vector passes with about this probability.
double Deviations(double probability, std::size_t dimensions) {
  const double half = static_cast<double>(dimensions) / 2;
  double gamma = dimensions % 2 ? 1.7724538509055160 : 1.0;
  for (double x = half - 1; x > 0; x -= 1) gamma *= x;
  const double base = -std::log(std::clamp(probability, 1e-300, 1e-2) * gamma);
  double energy = std::max(base, half) + half;
  for (int i = 0; i < 3; ++i) energy = std::max(base + (half - 1) * std::log(energy), half);
  return std::sqrt(2 * energy);
}

// How far from its mean an index with these cumulants goes as rarely as a normal goes `z`
// deviations.
double HalfWidth(double z, double variance, double third, double fourth, double longest_jump) {
  const double deviation = std::sqrt(variance) + 1e-15;
  // Cornish and Fisher's allowance for skew and fat tails, capped by Bernstein's bound.
  const double shape =
      (std::abs(third) + z / 4 * std::max(fourth, 0.0) / deviation) / (deviation * deviation);
  return z * deviation + z * z / 6 * std::min(shape, 2 * longest_jump);
}

}  // namespace

void AddCumulants(const Stencil& stencil, const double* chances, const Cumulants& sum) {
  const std::size_t k = sum.dimensions, branches = stencil.weights.size();
  auto offset = [&](std::size_t branch, std::size_t d) {
    return static_cast<double>(stencil.offsets[branch * k + d]);
  };
  for (std::size_t d = 0; d < k; ++d) {
    double mean = 0, second = 0, third = 0, fourth = 0, reach = 0;
    for (std::size_t b = 0; b < branches; ++b) {
      mean += chances[b] * offset(b, d);
      reach = std::max(reach, offset(b, d));
    }
    for (std::size_t b = 0; b < branches && reach > 0; ++b) {
      const double x = offset(b, d) - mean, weighted = chances[b] * x;
      second += weighted * x;
      third += weighted * x * x;
      fourth += weighted * x * x * x;
      // These moves' mean is zero, so the other axis need not be centred.
      for (std::size_t e = 0; e < k; ++e) {
        if (e != d) sum.Covariance(d, e) += weighted * offset(b, e);
      }
    }
    sum.Mean(d) += mean;
    sum.Covariance(d, d) += second;
    sum.Third(d) += third;
    sum.Fourth(d) += fourth - 3 * second * second;
    sum.Reach(d) += reach;
  }
}

void Walk::Load(const Plan& plan) {
  plan_ = &plan;
  const std::size_t k = plan.dimensions, legs = plan.segments.size();
  tilts_.assign(1, nullptr);
  for (std::size_t asset = 0; asset < plan.assets; ++asset) {
    if (GrowsWith(plan, asset)) tilts_.push_back(plan.stride + asset * k);
  }
  if (plan.negligible != negligible_ || k != dimensions_) {
    deviations_ = Deviations(negligible_ = plan.negligible, dimensions_ = k);
  }
  total_at_ = tilts_.size() * Cumulants::Size(k);
  size = total_at_ + 2 + plan.assets;
  sums_.assign((2 * legs + 3) * size, 0.0);
  first_levels_.assign(1, 0);
  longest_jump = 0;
  for (std::size_t leg = 0; leg < legs; ++leg) {
    const Segment& segment = plan.segments[leg];
    double *start = &sums_[2 * leg * size], *step = start + size, *end = step + size;
    for (const Stencil& stencil : segment.stencils) Add(stencil, step, chances_);
    step[total_at_ + 1] = segment.discount;
    std::copy_n(segment.drift, plan.assets, step + total_at_ + 2);
    if (!leg) std::copy_n(plan.origin, plan.assets, start + total_at_ + 2);
    const auto steps = static_cast<double>(segment.steps);
    for (std::size_t i = 0; i < size; ++i) end[i] = start[i] + steps * step[i];
    for (std::size_t d = 0; d < k; ++d) {
      longest_jump = std::max(longest_jump, Floor(Cumulants{step, k}.Reach(d)));
    }
    first_levels_.push_back(first_levels_.back() + segment.steps);
  }
  if (!legs) std::copy_n(plan.origin, plan.assets, &sums_[total_at_ + 2]);

  double* last = &sums_[2 * legs * size];
  steep = false;
  for (std::size_t m = 1; m < tilts_.size(); ++m) {
    double variance = 0;  // a numeraire's own log price has a mean higher by this
    for (std::size_t d = 0; d < k; ++d)
      variance += tilts_[m][d] * (Under(m, last).Mean(d) - Under(0, last).Mean(d));
    steep |= variance > kSteepVariance;
  }
  halves_.clear();
  for (std::size_t m = 0; m < tilts_.size(); ++m) {
    for (std::size_t d = 0; d < k; ++d) halves_.push_back(Half(Under(m, last), d));
  }
  LoadActions();
  Cut(last, drops, widest);
}

void Walk::LoadActions() {
  const std::size_t k = plan_->dimensions;
  margin = 0;
  dropping_.clear();
  for (const Action& action : plan_->actions) {
    for (std::size_t number = action.begin; number < action.end; ++number) {
      const Entry& entry = plan_->entries[number];
      if (action.op == Action::kDrop) dropping_.push_back({entry.first, &action, entry.date});
      if (action.op != Action::kReplace && action.Reaches(entry.date))
        margin += action.op == Action::kDrop ? 2 : kNeighbours * (1 + entry.last - entry.first);
    }
  }
  margin = std::min(margin, kMostMargin);
  drops = dropping_.size();
  // In the order of time, in which a level's later actions come first.
  std::sort(dropping_.begin(), dropping_.end(), [](const Dropping& a, const Dropping& b) {
    return a.level != b.level ? a.level < b.level : a.action > b.action;
  });
  falls_.assign(2 * k * (drops + 1), 0.0);
  fallen_.assign(2 * plan_->assets, 0.0);
  for (std::size_t number = 0, leg = 0; number < drops; ++number) {
    const auto& [level, action, date] = dropping_[number];
    while (leg < plan_->segments.size() && first_levels_[leg + 1] <= level) ++leg;
    double* sums = At(leg, level, &sums_[sums_.size() - size]);
    const Cumulants law = Under(0, sums);
    const double* stride = plan_->stride + action->from * k;
    double mean = Origin(sums)[action->from], variance = 0, box = 0;
    for (std::size_t d = 0; d < k; ++d) {
      const auto extra = static_cast<double>(plan_->roots[d] - 1) / 2;
      mean += stride[d] * (law.Mean(d) + extra);
      box += std::abs(stride[d]) * (extra + 1);
      for (std::size_t e = 0; e < k; ++e) variance += stride[d] * law.Covariance(d, e) * stride[e];
    }
    // How far the lowest and the highest likely price fall.
    const double reach = deviations_ * std::sqrt(std::abs(variance)) + box;
    double fall[2], *fallen = &fallen_[2 * action->from];
    for (int side = 0; side < 2; ++side) {
      const double log_price = mean + fallen[side] + (side ? reach + variance : -reach);
      fallen[side] += fall[side] = Fall(*action, date, std::exp(std::min(log_price, 700.0)));
    }
    for (std::size_t d = 0; d < k; ++d) {
      const auto [low, high] =
          std::minmax({fall[0] * action->direction[d], fall[1] * action->direction[d]});
      double* moves = &falls_[2 * (number * k + d)];
      moves[2 * k] = moves[0] + low;
      moves[2 * k + 1] = moves[1] + high;
    }
  }
}

void Walk::Add(const Stencil& stencil, double* sums, std::vector<double>& chances) const {
  const std::size_t k = plan_->dimensions, branches = stencil.weights.size();
  AddCumulants(stencil, stencil.weights.first, Under(0, sums));
  chances.resize(branches);
  for (std::size_t m = 1; m < tilts_.size(); ++m) {
    double highest = -HUGE_VAL, total = 0;
    for (std::size_t b = 0; b < branches; ++b) {
      chances[b] = 0;
      for (std::size_t d = 0; d < k; ++d)
        chances[b] += tilts_[m][d] * static_cast<double>(stencil.offsets[b * k + d]);
      if (stencil.weights[b] > 0) highest = std::max(highest, chances[b]);
    }
    for (std::size_t b = 0; b < branches; ++b) {
      const double below = chances[b] - highest;
      total += chances[b] = stencil.weights[b] * (below < 0 ? std::exp(below) : 1);
    }
    for (double& chance : chances) chance /= total;
    AddCumulants(stencil, chances.data(), Under(m, sums));
  }
  std::int64_t most = 0;
  for (const std::int64_t* offset = stencil.offsets.begin(); offset < stencil.offsets.end();
       offset += k) {
    most = std::max(most, std::accumulate(offset, offset + k, std::int64_t{0}));
  }
  sums[total_at_] += static_cast<double>(most);
}

double* Walk::At(std::size_t leg, std::int64_t level, double* sums) const {
  const double *start = &sums_[2 * leg * size], *step = start + size;
  const auto steps = static_cast<double>(level - first_levels_[leg]);
  for (std::size_t i = 0; i < size; ++i) sums[i] = start[i] + steps * step[i];
  return sums;
}

double Walk::Half(const Cumulants& law, std::size_t d) const {
  return HalfWidth(deviations_, law.Covariance(d, d), law.Third(d), law.Fourth(d),
                   static_cast<double>(longest_jump));
}

void Walk::Cut(double* sums, std::size_t passed, Window& window) const {
  const std::size_t k = plan_->dimensions;
  const Cumulants plain = Under(0, sums);
  const double z = deviations_, *falls = &falls_[2 * k * passed];
  const double slack = margin ? static_cast<double>(margin) + 0.5 : 0;
  double widest_tail = 0, inflation = 1, corner = 0;
  window.most_total = Floor(sums[total_at_]);
  for (std::size_t d = 0; d < k; ++d) {
    double low = HUGE_VAL, high = -HUGE_VAL, least_mean = HUGE_VAL, most_mean = -HUGE_VAL;
    for (std::size_t m = 0; m < tilts_.size(); ++m) {
      const Cumulants law = Under(m, sums);
      const double mean = law.Mean(d), variance = law.Covariance(d, d);
      const double own = std::min(Half(law, d), halves_[m * k + d]);
      const double half = margin ? std::sqrt(own * own + slack * slack) : own;
      low = std::min(low, mean - half);
      high = std::max(high, mean + half);
      if (k == 1) continue;
      least_mean = std::min(least_mean, mean);
      most_mean = std::max(most_mean, mean);
      widest_tail = std::max(widest_tail, own - z * std::sqrt(variance));
      inflation = std::max(inflation, variance / (plain.Covariance(d, d) + 1e-30));
    }
    // The box of roots, stretched by the drops so far.
    const double first = falls[2 * d];
    const double last = falls[2 * d + 1] + static_cast<double>(plan_->roots[d] - 1);
    window.low[d] = std::max(Floor(low + first + 0.5), Floor(first) - margin);
    window.high[d] = std::min(Floor(high + last + 0.5), margin - Floor(-plain.Reach(d) - last));
    window.most_total += margin - Floor(-last);
    if (k == 1) return;
    window.centre[d] = (least_mean + most_mean + first + last) / 2;
    corner += (last - first) * (last - first) / 4;
  }

  double farthest_mean = 0, trace = 0;
  for (std::size_t m = 0; m < tilts_.size(); ++m) {
    double square = 0;
    for (std::size_t d = 0; d < k; ++d) {
      const double box = falls[2 * d] + falls[2 * d + 1] + static_cast<double>(plan_->roots[d] - 1);
      const double x = Under(m, sums).Mean(d) + box / 2 - window.centre[d];
      square += x * x;
    }
    farthest_mean = std::max(farthest_mean, square);
  }
  for (std::size_t d = 0; d < k; ++d) trace += plain.Covariance(d, d);

  // The least-trace ellipsoid that holds the normal one swept by a ball of radius `sweep`.
  const double sweep = std::sqrt(farthest_mean) + std::sqrt(corner) + widest_tail + 0.25;
  const double radius = z * std::sqrt(inflation * trace / static_cast<double>(k)) + 1e-9;
  const double scale = z * z * inflation * (1 + sweep / radius);
  const double round =
      sweep * (sweep + radius) + slack * (slack * static_cast<double>(k) + 2 * sweep);
  std::vector<double>& axes = window.axes;
  axes.resize(k * k);
  for (std::size_t d = 0; d < k; ++d) {
    for (std::size_t e = 0; e <= d; ++e) {
      double x = scale * plain.Covariance(d, e) + (d == e ? round : 0);
      for (std::size_t f = 0; f < e; ++f) x -= axes[d * k + f] * axes[e * k + f];
      axes[d * k + e] = d == e ? std::sqrt(std::max(x, sweep * sweep)) : x / axes[e * k + e];
    }
  }
}

}  // namespace pascaline
