#include "actions.hpp"

#include "smoothing.hpp"

namespace pascaline {
namespace {

constexpr std::size_t kFormulaPrices = 1 << 17;  // how many a formula is given at once

bool IsSharp(const Action& rule, std::size_t date) {
  return rule.share[date] == 1 && rule.width[date] == 0;
}

// How far each of a row's nodes is past a bound, in log price.
struct Past {
  Past(const Level& level, const Bound& bound, std::size_t date, const Strip& strip,
       const Span& row)
      : first(bound.side * (level.prices.LogPrice(bound.asset, strip, row) - bound.level[date])),
        slope(bound.side * level.plan->stride[(bound.asset + 1) * level.plan->dimensions - 1]) {}

  double At(std::ptrdiff_t i) const { return first + slope * static_cast<double>(i); }

  // The nodes that are at least `least` past it. They are all at one end of the row.
  Span AtLeast(double least, const Span& row) const {
    const bool low = first >= least, high = At(row.count - 1) >= least;
    if (low == high) return {row.address, low ? row.count : 0, row.row, row.column};
    const auto turn =
        std::min(static_cast<std::ptrdiff_t>((least - first) / slope) + 1, row.count - 1);
    if (low) return {row.address, turn, row.row, row.column};
    return {row.address + turn, row.count - turn, row.row, row.column + turn};
  }

  double first, slope;
};

// Writes a rule's value, unless it is a formula's, at a strip's addresses in `out`.
void Evaluate(Level& level, const Action& rule, std::size_t date, const Strip& strip, double* out) {
  const double amount = rule.amount[date];
  if (rule.source == Action::kPayoff && (rule.width[date] == 0 || rule.Reaches(date))) {
    return level.prices.Apply(level.kernels->pay, out, strip, amount, {0, 1});
  }
  level.some_prices.clear();
  if (rule.source > Action::kSet) level.prices.Append(strip, level.some_prices);
  const double* prices = level.some_prices.data();
  for (const Span& row : strip) {
    double* to = out + row.address;
    const auto count = static_cast<std::size_t>(row.count);
    if (rule.source == Action::kAmount) {
      std::fill_n(to, count, amount);
    } else if (rule.source == Action::kSet) {
      const double* from = level.sets[rule.from].now + row.address;
      for (std::size_t i = 0; i < count; ++i) to[i] = from[i] + amount;
    } else {
      SmoothPayoff(*level.plan, rule, date, prices, count, to);
      prices += count * level.plan->assets;
    }
  }
}

// Writes a formula's values to the scratch level, with few calls to Python.
void EvaluateFormula(Level& level, const Action& rule, std::size_t date) {
  std::vector<double>&prices = level.some_prices, &values = level.some_values;
  std::vector<Span> rows;
  const double floor = rule.from ? rule.amount[date] : -HUGE_VAL;
  auto flush = [&] {
    values.resize(prices.size() / level.plan->assets);
    (*level.formula)(static_cast<std::size_t>(&rule - level.plan->actions.data()), prices.data(),
                     values.size(), values.data());
    const double* value = values.data();
    for (const Span& row : rows) {
      for (std::ptrdiff_t i = 0; i < row.count; ++i)
        level.scratch[row.address + i] = std::max(*value++, floor);
    }
    prices.clear();
    rows.clear();
    level.team->Check();
  };
  prices.clear();
  level.Scan([&](const Strip& strip) {
    level.prices.Append(strip, prices);
    rows.insert(rows.end(), strip.begin(), strip.end());
    if (prices.size() >= kFormulaPrices) flush();
  });
  if (!rows.empty()) flush();
}

// Each node's share of the change, for one row.
const double* Shares(Level& level, const Action& rule, std::size_t date, const Strip& strip,
                     const Span& row) {
  const std::size_t k = level.plan->dimensions;
  level.some_values.assign(static_cast<std::size_t>(row.count), 1.0);
  double* const shares = level.some_values.data();  // first, how far short of every bound it is
  for (const Bound& bound : rule.region) {
    const Past past(level, bound, date, strip, row);
    const double* stride = level.plan->stride + bound.asset * k;
    double square = 0;
    for (std::size_t d = 0; d < k; ++d) square += stride[d] * stride[d];
    const double width = rule.width[date] * std::sqrt(square);
    const Span near = past.AtLeast(width > 0 ? -kReach * kGaussians[0][0] * width : -kTie, row);
    for (std::ptrdiff_t i = near.address - row.address, end = i + near.count; i < end; ++i) {
      if (shares[i] != 0) shares[i] *= width > 0 ? SmoothStep(-past.At(i), width) : 0;
    }
  }
  const bool reached = !rule.inverted && !rule.region.empty();
  const double share = rule.share[date];
  for (std::ptrdiff_t i = 0; i < row.count; ++i)
    shares[i] = share * (reached ? 1 - shares[i] : shares[i]);
  return shares;
}

// Makes the change, from the rule's value in the scratch level. A smoothed kink needs its
// neighbours, so the scratch level then holds by how much the value beats the set.
void Merge(Level& level, const Action& rule, std::size_t date, const Strip& strip) {
  const double sign = rule.op == Action::kLower ? -1 : 1;
  const std::ptrdiff_t* pitch = level.layout->pitch.data();
  const std::size_t k = level.plan->dimensions;
  const bool kinked = rule.Reaches(date);
  for (const Span& row : strip) {
    const double* shares = Shares(level, rule, date, strip, row);
    const double* value = level.scratch + row.address;
    double* old = level.sets[rule.target].now + row.address;
    for (std::ptrdiff_t i = 0; i < row.count; ++i) {
      if (shares[i] == 0) continue;
      double next = value[i];
      if (rule.op == Action::kAdd) {
        next += old[i];
      } else if (kinked) {
        next = old[i] + sign * (next < 0 ? 0 : next);
        for (std::size_t d = 0; d < k; ++d) {
          for (std::size_t node = 0; node < 4; ++node) {
            const double* lead = value + i + (1 - static_cast<std::ptrdiff_t>(node)) * pitch[d];
            if (lead[0] * lead[pitch[d]] < 0) next += sign * Corrections(lead, pitch, k, d)[node];
          }
        }
      } else if (rule.op != Action::kReplace && sign * next < sign * old[i]) {
        next = old[i];
      }
      old[i] = shares[i] == 1 ? next : old[i] + shares[i] * (next - old[i]);
    }
  }
}

// The cubic through four nodes of one axis.
struct Cubic {
  double weights[4];
  std::ptrdiff_t pitch;
};

// With kAxes zero, their count is known only at run time.
template <std::size_t kAxes>
double Blend(const Cubic* axis, std::size_t axes, const double* values) {
  double sum = 0;
  for (double weight : axis->weights) {
    const bool last = kAxes ? kAxes == 1 : axes == 1;
    sum += weight *
           (last ? *values : Blend<(kAxes > 1 ? kAxes - 1 : kAxes)>(axis + 1, axes - 1, values));
    values += axis->pitch;
  }
  return sum;
}

template <std::size_t kAxes>
void DropBy(Level& level, const Action& drop, std::size_t date) {
  const std::size_t k = kAxes ? kAxes : level.plan->dimensions, assets = level.plan->assets;
  // The values after the drop are read from this box, in which `skipped` is the first address.
  double low[kMaxDimensions], last[kMaxDimensions], node[kMaxDimensions];
  Cubic cubics[kMaxDimensions];
  std::ptrdiff_t skipped = 0;
  for (std::size_t d = 0; d < k; ++d) {
    low[d] = static_cast<double>(level.window.low[d]);
    last[d] = std::max(static_cast<double>(level.window.high[d]) - low[d], 3.0);
    cubics[d].pitch = level.layout->pitch[d];
    skipped += static_cast<std::ptrdiff_t>(level.window.low[d] - level.corner[d]) * cubics[d].pitch;
  }
  level.Turn();
  level.walk->Cut(level.sums.data(), --level.drops, level.window);
  level.layout->Place(level.window, level.corner);
  for (std::size_t d = 0; d < k; ++d) {  // the box has room, but no write may depend on that
    level.window.low[d] = std::max(level.window.low[d], level.corner[d]);
    level.window.high[d] =
        std::min(level.window.high[d], level.corner[d] + level.layout->size[d] - 1);
  }
  level.prices.Enter(level.walk->Origin(level.sums.data()), level.corner);
  level.Scan([&](const Strip& strip) {
    level.some_prices.clear();
    level.prices.Append(strip, level.some_prices);
    const double* price = level.some_prices.data() + drop.from;
    for (std::size_t d = 0; d + 2 < k; ++d) node[d] = static_cast<double>(strip.node[d]) - low[d];
    for (const Span& row : strip) {
      if (k > 1) node[k - 2] = static_cast<double>(level.corner[k - 2] + row.row) - low[k - 2];
      node[k - 1] = static_cast<double>(level.corner[k - 1] + row.column) - low[k - 1];
      for (std::ptrdiff_t i = 0; i < row.count; ++i, price += assets, ++node[k - 1]) {
        const double fall = Fall(drop, date, *price);
        std::ptrdiff_t first = skipped;
        for (std::size_t d = 0; d < k; ++d) {
          const double place = std::min(last[d], std::max(0.0, node[d] + fall * drop.direction[d]));
          const auto start = static_cast<std::ptrdiff_t>(std::clamp(place - 1, 0.0, last[d] - 3));
          const double x = place - static_cast<double>(start);
          const double early = x * (x - 1), late = (x - 2) * (x - 3);
          cubics[d] = {{(1 - x) * late * (1.0 / 6), x * late / 2, early * (3 - x) / 2,
                        early * (x - 2) * (1.0 / 6)},
                       cubics[d].pitch};
          first += start * cubics[d].pitch;
        }
        for (const Values& set : level.sets) {
          set.now[row.address + i] = Blend<kAxes>(cubics, k, set.before + first);
        }
      }
    }
  });
}

}  // namespace

bool IsExercise(Agenda::Due due) {
  const Action& rule = *due.action;
  return rule.op == Action::kRaise && rule.source == Action::kPayoff && rule.region.empty() &&
         IsSharp(rule, due.date);
}

bool NeedsScratch(Agenda::Due due) {
  const auto& [rule, date] = due;
  if (rule->op == Action::kDrop || IsExercise(due)) return false;
  if (rule->op != Action::kReplace || rule->source == Action::kFormula) return true;
  if (rule->region.empty()) return rule->share[date] != 1;
  return !IsSharp(*rule, date) || rule->region.size() > 1 || rule->inverted;
}

void ActOnStrip(Level& level, Agenda::Due due, const Strip& strip) {
  const auto& [rule, date] = due;
  double* const values = level.sets[rule->target].now;
  if (IsExercise(due)) {
    return level.prices.Apply(level.kernels->exercise, values, strip, rule->amount[date],
                              level.RoundingOf(due));
  }
  if (!NeedsScratch(due)) {
    if (rule->region.empty()) return Evaluate(level, *rule, date, strip, values);
    Strip beyond;
    std::copy_n(strip.node.begin(), level.plan->dimensions, beyond.node.begin());
    for (const Span& row : strip) {
      beyond.rows[beyond.size] = Past(level, rule->region[0], date, strip, row).AtLeast(-kTie, row);
      beyond.size += beyond.rows[beyond.size].count > 0;
    }
    if (beyond.size) Evaluate(level, *rule, date, beyond, values);
    return;
  }
  Evaluate(level, *rule, date, strip, level.scratch);
  Merge(level, *rule, date, strip);
}

void Act(Level& level, Agenda::Due due) {
  const Action& action = *due.action;
  const std::size_t date = due.date;
  if (action.op == Action::kDrop) {
    const std::size_t k = level.plan->dimensions;
    (k == 1 ? DropBy<1> : k == 2 ? DropBy<2> : k == 3 ? DropBy<3> : DropBy<0>)(level, action, date);
  } else if (IsLocal(due)) {
    level.Scan([&](const Strip& strip) { ActOnStrip(level, due, strip); });
  } else {
    if (action.source == Action::kFormula) EvaluateFormula(level, action, date);
    level.Scan([&](const Strip& strip) {
      if (action.source != Action::kFormula) Evaluate(level, action, date, strip, level.scratch);
      if (!action.Reaches(date)) return;
      const double* old = level.sets[action.target].now;
      const double sign = action.op == Action::kLower ? -1 : 1;
      for (const Span& row : strip) {
        for (std::ptrdiff_t i = row.address; i < row.address + row.count; ++i)
          level.scratch[i] = sign * (level.scratch[i] - old[i]);
      }
    });
    level.Meet();
    level.Scan([&](const Strip& strip) { Merge(level, action, date, strip); });
  }
  level.Meet();
}

}  // namespace pascaline
