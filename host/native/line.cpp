#include "line.hpp"

namespace pascaline {
namespace {

// A window of fewer nodes moves by more of its width, and so is cut after fewer steps.
constexpr std::int64_t kNarrow = 128, kShortRun = 16;
// In nodes: how far the exercise boundary is expected to fall in the first run, and in each.
constexpr double kFirstMove = 3, kMove = 2;
constexpr double kRounding = 1e-14;

bool CanFuse(View<Agenda::Due> due) {
  return due.size() && IsExercise(due[0]) && due[0].action->target == 0 &&
         due[0].action->amount[due[0].date] == -HUGE_VAL;
}

}  // namespace

bool Line::Load(const Level& level) {
  const Plan& plan = *level.plan;
  if (plan.assets > 1 || plan.dimensions > 1 || level.walk->steep || !level.prices.IsTame() ||
      level.walk->longest_jump > 2) {
    return false;
  }
  for (const Segment& segment : plan.segments) {
    if (segment.stencils.size() != 1) return false;
  }
  const Payoff& payoff = plan.payoff;
  linear_ = payoff.combine <= Combine::kGeometric && !payoff.digital;
  const double strike = (payoff.strike + payoff.shifts[0]) / payoff.weights[0];
  put_ = linear_ && payoff.sign < 0 && payoff.weights[0] > 0 && plan.stride[0] > 0 && strike > 0 &&
         plan.sets == 1;
  checked_ = false;
  leg_ = SIZE_MAX;
  if (put_) {
    up_ = std::exp(plan.stride[0]);
    boundary_ = std::log(strike) - kFirstMove * plan.stride[0];
  }
  return true;
}

// Stores the values on whole blocks that hold both their window and the next. The window's
// edge values stand in for the nodes on either side of it.
void Line::Widen(Level& level) {
  Window& window = level.window;
  const std::int64_t low = std::min(window.low[0], next_.low[0]);
  const std::int64_t high = std::min(std::max(window.high[0], next_.high[0]),
                                     low + level.layout->size[0] - 3 * kBlock - 1);
  count_ = WholeBlocks(high - low + 1);
  const auto begin = static_cast<std::ptrdiff_t>(window.low[0] - low);
  const auto end = static_cast<std::ptrdiff_t>(std::min(window.high[0], high) - low + 1);
  level.Turn();
  for (const Values& set : level.sets) {
    std::copy_n(set.before + (window.low[0] - level.corner[0]), end - begin, set.now + begin);
    std::fill(set.now, set.now + begin, set.now[begin]);
    std::fill(set.now + end, set.now + count_ + 2 * kBlock, set.now[end - 1]);
  }
  window.low[0] = level.corner[0] = low;
  window.high[0] = high;
}

std::int64_t Line::Back(Level& level, Agenda& agenda, std::size_t leg, std::int64_t from) {
  const Segment& segment = level.plan->segments[leg];
  if (leg != leg_) {
    leg_ = leg;
    steps_ = {};
    const double factor = std::exp(-segment.discount);
    const Stencil& stencil = segment.stencils[0];
    for (std::size_t branch = 0; branch < stencil.weights.size(); ++branch)
      steps_.weights[stencil.offsets[branch]] += factor * stencil.weights[branch];
    steps_.rounding_growth = factor;
    steps_.scale_growth = std::exp(-segment.drift[0]);
  }
  const bool narrow = level.window.high[0] - level.window.low[0] < kNarrow;
  std::int64_t end = std::max({level.walk->FirstLevel(leg), from - (narrow ? kShortRun : kLongRun),
                               level.walk->LastDrop(level.drops)});
  View<Agenda::Due> due = agenda.At(from - 1);
  // A put's nodes can be left out only if nothing else happens to them before the last step.
  const bool put = put_ && CanFuse(due) && due.size() == 1 && IsPlainPut(level, from);
  if (put) end = std::max(end, agenda.steady);
  level.walk->Cut(level.walk->At(leg, end, level.sums.data()), level.drops, next_);
  Widen(level);

  for (std::int64_t at = from; at > end;) {
    if (at < from) due = agenda.At(at - 1);
    const bool fused = linear_ && CanFuse(due);
    std::int64_t reached = due.size() > fused ? at - 1 : std::max(agenda.steady, end);
    if (!due.size() && reached > end) {  // the step to the next action can go with these
      due = agenda.At(--reached);
    }
    Run run = steps_;
    run.steps = static_cast<std::ptrdiff_t>(at - reached);
    run.paying = count_;
    for (std::size_t set = 1; set < level.sets.size(); ++set)
      level.kernels->run(level.sets[set].now, count_, run);
    if (fused) SetExercise(level, due[0], at - 1, run);
    put ? ExercisePut(level, segment, run) : level.kernels->run(level.sets[0].now, count_, run);
    if ((at = reached) == end) {
      level.window.low[0] = next_.low[0];
      level.window.high[0] = std::min(next_.high[0], level.window.high[0]);
    }
    if (due.size() > fused) level.Enter(leg, at);
    for (std::size_t number = fused; number < due.size(); ++number) Act(level, due[number]);
    checked_ &= put;
  }
  return end;
}

void Line::SetExercise(Level& level, Agenda::Due due, std::int64_t first, Run& run) const {
  level.Enter(leg_, first);
  const Gain& gain = level.prices.Payoff(strip_, -HUGE_VAL, level.RoundingOf(due));
  run.table = gain.by_column;
  run.scale = gain.sign * gain.scales[0];
  run.shift = -gain.sign * (gain.shifts[0] + gain.strike);
  run.rounding = gain.rounding;
}

// Whether the value falls no faster than the payoff, and the steps keep it so. With a negative
// yield they would not.
bool Line::IsPlainPut(Level& level, std::int64_t at) {
  const double* weights = steps_.weights;
  if (weights[0] + up_ * (weights[1] + up_ * weights[2]) > steps_.scale_growth * (1 + kRounding))
    return false;
  if (checked_) return true;
  level.Enter(leg_, at);
  const Gain& gain = level.prices.Payoff(strip_, 0, {0, 1});
  const double slack = 100 * kRounding * gain.strike, *values = level.sets[0].now;
  const auto first = static_cast<std::ptrdiff_t>(level.window.low[0] - level.corner[0]);
  const auto last = static_cast<std::ptrdiff_t>(level.window.high[0] - level.corner[0]);
  least_ = std::min(values[last], 0.0);
  for (std::ptrdiff_t i = first; i < last; ++i) {
    const double rise = gain.scales[0] * (gain.by_column[i + 1] - gain.by_column[i]);
    if (!(values[i] - values[i + 1] <= rise + slack)) return false;
    least_ = std::min(least_, values[i]);
  }
  return checked_ = true;
}

void Line::ExercisePut(Level& level, const Segment& segment, const Run& run) {
  const double stride = level.plan->stride[0], weight = level.plan->payoff.weights[0];
  const auto later = static_cast<double>(run.steps - 1);
  // The log price at address zero, after the first step and after the last.
  const double begun =
      level.walk->Origin(level.sums.data())[0] + stride * static_cast<double>(level.corner[0]);
  const double reached = begun - later * segment.drift[0];
  auto below = [&](double log_price, double first) {
    return static_cast<std::ptrdiff_t>(
        std::clamp((log_price - first) / stride, 0.0, static_cast<double>(count_)));
  };
  // No lead over the payoff is within the rounded rule's range above this, even if it doubles.
  const double top =
      std::log((run.shift + 2 * (run.rounding.width / run.rounding.variance - least_)) / weight);
  const std::ptrdiff_t paying = std::max(below(top, begun), below(top, reached)) + 1;
  const double scale = run.scale * std::exp(reached - begun);
  const auto end = static_cast<std::ptrdiff_t>(std::min(next_.high[0], level.window.high[0]) + 1 -
                                               level.corner[0]);
  const auto stored = static_cast<std::ptrdiff_t>(level.window.high[0] + 1 - level.corner[0]);
  const Values set = level.sets[0];
  std::ptrdiff_t skipped = std::min(below(boundary_ - kMove * stride, reached), end - 1);
  if (skipped > 0)
    std::copy(set.now + skipped, set.now + count_ + 2 * kBlock, set.before + skipped);
  for (;; skipped = 0) {
    Run part = run;
    part.table += skipped;
    part.paying = WholeBlocks(std::max<std::ptrdiff_t>(paying - skipped, 0));
    level.kernels->run(set.now + skipped, WholeBlocks(stored - skipped), part);
    std::ptrdiff_t waits = skipped;
    while (waits < end && set.now[waits] - scale * run.table[waits] <= run.shift * (1 + kRounding))
      ++waits;
    boundary_ = waits > skipped ? reached + stride * static_cast<double>(waits - 1) : -HUGE_VAL;
    if (waits > skipped || skipped == 0) break;
    // The boundary has fallen further than expected, so take the steps again on every node.
    std::copy(set.before + skipped, set.before + count_ + 2 * kBlock, set.now + skipped);
  }
  for (std::ptrdiff_t i = 0; i < skipped; ++i) set.now[i] = run.shift + scale * run.table[i];
}

}  // namespace pascaline
