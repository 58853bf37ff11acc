#include "line.hpp"

namespace pascaline {
namespace {

// The most steps before the window is cut again. A narrow window moves by more of its width.
constexpr std::int64_t kLongRun = 32, kShortRun = 16, kNarrow = 128;
// A run scales values by a power of the first weight, which must not underflow.
constexpr double kLeastFirstWeight = 0.01;
constexpr double kMostVariance = 25, kMostLogPrice = 300;
// In nodes: how far the exercise boundary is expected to fall in the first run, and in each.
constexpr double kFirstMove = 3, kMove = 2;
constexpr double kRounding = 1e-14;
constexpr double kNodesBetweenChecks = 1e6;

}  // namespace

Line::Moments Line::Moments::After(double steps, const Moments& step) const {
  return {mean + steps * step.mean,        variance + steps * step.variance,
          third + steps * step.third,      fourth + steps * step.fourth,
          reach + steps * step.reach,      log_price + steps * step.log_price,
          discount + steps * step.discount};
}

bool Line::Take(const Plan& plan) {
  if (plan.assets > 1 || plan.dimensions > 1 || plan.payoff.combine > Combine::kGeometric ||
      plan.payoff.digital || !plan.knock_outs.empty() || !plan.knock_ins.empty()) {
    return false;
  }
  plan_ = &plan;
  legs_.clear();
  last_ = {};
  last_.log_price = plan.origin[0];
  const double stride = plan.stride[0];
  double farthest = std::abs(last_.log_price), most_discount = 0;
  const Payoff& payoff = plan.payoff;
  put_ = payoff.sign < 0 && payoff.weights[0] > 0 && stride > 0 &&
         plan.terminal != Terminal::kFormula && plan.terminal != Terminal::kTable;
  const double up = put_ ? std::exp(stride) : 0;
  for (const Segment& segment : plan.segments) {
    if (segment.stencils.size() != 1) return false;
    Leg leg{last_, {}, {}, std::exp(-segment.drift[0])};
    Moments& step = leg.step;
    const Stencil& stencil = segment.stencils[0];
    for (std::size_t branch = 0; branch < stencil.weights.size(); ++branch) {
      if (stencil.offsets[branch] > 2) return false;
      leg.weights[stencil.offsets[branch]] += stencil.weights[branch];
    }
    step.mean = leg.weights[1] + 2 * leg.weights[2];
    step.reach = leg.weights[2] != 0 ? 2 : leg.weights[1] != 0;
    const double factor = std::exp(-segment.discount);
    for (int offset = 0; offset < 3; ++offset) {
      const double x = offset - step.mean, square = leg.weights[offset] * x * x;
      step.variance += square;
      step.third += square * x;
      step.fourth += square * x * x;
      leg.weights[offset] *= factor;
    }
    step.third = std::abs(step.third);
    step.fourth = std::max(step.fourth - 3 * step.variance * step.variance, 0.0);
    step.log_price = segment.drift[0];
    step.discount = segment.discount;
    last_ = last_.After(static_cast<double>(segment.steps), step);
    farthest = std::max(farthest, std::abs(last_.log_price + stride * last_.mean));
    most_discount = std::max(most_discount, last_.discount);
    // With a negative yield, the value could fall faster than the payoff, and so pass it again.
    const double forward = leg.weights[0] + up * (leg.weights[1] + up * leg.weights[2]);
    put_ &= forward <= leg.shrinkage * (1 + kRounding);
    legs_.push_back(leg);
  }
  if (plan.terminal == Terminal::kSmoothed) {
    put_ &= plan.smoothing.growth[0] <= plan.smoothing.discount + kRounding;
  }
  const double rounding = plan.rounding > 0 ? plan.rounding * std::exp(most_discount) : 0;
  const double strike = (payoff.strike + payoff.shifts[0] + rounding) / payoff.weights[0];
  put_ &= strike > 0;
  if (put_) boundary_ = (strike_ = std::log(strike)) - kFirstMove * stride;
  if (plan.negligible != negligible_) deviations_ = Deviations(negligible_ = plan.negligible, 1);
  // With the asset as numeraire the mean is higher by a variance, and long steps change the rest.
  growth_ = GrowsWith(plan, 0) ? stride : 0;
  if (std::abs(growth_) > 0.5 || stride * stride * last_.variance > kMostVariance) return false;
  const double half = HalfWidth(deviations_, last_.variance, last_.third, last_.fourth, 2);
  const double nodes = 2 * half + 3 * std::abs(growth_) * last_.variance + 2 * kLongRun +
                       static_cast<double>(plan.roots[0]) + 5 * kBlock;
  if (!(farthest + std::abs(stride) * nodes < kMostLogPrice && nodes < 1e8)) return false;
  capacity_ = WholeBlocks(static_cast<std::int64_t>(nodes));
  return true;
}

double Line::Bytes() const { return 3.0 * static_cast<double>(capacity_) * sizeof(double); }

Line::Range Line::Cut(const Moments& level) const {
  const double half = HalfWidth(deviations_, level.variance, level.third, level.fourth, 2);
  const double shift = 1.5 * growth_ * level.variance;
  const double low = level.mean + std::min(shift, 0.0) - half;
  const double high = level.mean + std::max(shift, 0.0) + half;
  return {static_cast<std::int64_t>(std::max(low + 0.5, 0.0)),
          static_cast<std::int64_t>(std::min(high + 0.5, level.reach)) + plan_->roots[0] - 1};
}

void Line::Solve(Levels exercise, const Formula& formula, const Kernels& kernels, Team& team,
                 double* roots) {
  if (capacity_ > allocated_) {
    buffer_ = Buffer(3 * static_cast<std::size_t>(capacity_));
    allocated_ = capacity_;
  }
  now_ = buffer_.data(), next_ = now_ + capacity_, table_ = next_ + capacity_;
  Tabulate(plan_->stride[0], 0, capacity_, table_);
  Start(formula);
  std::int64_t level = plan_->steps;
  if (exercise[level]) Exercise(last_, kernels);
  // A run leaves out the payoff's floor at zero, which is idle once no value is negative.
  bool floored = plan_->terminal != Terminal::kFormula || plan_->rounding > 0;
  double unchecked = 0;
  for (std::size_t index = legs_.size(); index-- > 0;) {
    const Leg& leg = legs_[index];
    const std::int64_t first_level = level - plan_->segments[index].steps;
    while (level > first_level) {
      const bool allowed = exercise[level - 1];
      const bool alone = !(leg.weights[0] > kLeastFirstWeight) || (allowed && !floored);
      const std::int64_t longest = window_.high - window_.low < kNarrow ? kShortRun : kLongRun;
      const std::int64_t most = alone ? 1 : std::min(longest, level - first_level);
      std::int64_t steps = exercise.gap ? 1 : most;
      while (steps < most && exercise[level - 1 - steps] == allowed) ++steps;
      level -= steps;
      const Moments reached = leg.start.After(static_cast<double>(level - first_level), leg.step);
      if (alone) {
        StepOnce(leg, reached, kernels);
        if (allowed) Exercise(reached, kernels);
        floored |= allowed;
      } else {
        StepInPlace(leg, reached, steps, allowed, kernels);
      }
      if ((unchecked += static_cast<double>(count_ * steps)) > kNodesBetweenChecks) {
        unchecked = 0;
        team.Check();
      }
    }
  }
  std::copy_n(now_, plan_->roots[0], roots);
}

void Line::Start(const Formula& formula) {
  window_ = Cut(last_);
  first_node_ = window_.low;
  const auto count = static_cast<std::size_t>(window_.high - window_.low + 1);
  const double price = FirstPrice(last_);
  for (std::size_t i = 0; i < count; ++i) next_[i] = price * table_[i];
  if (plan_->terminal != Terminal::kPayoff)
    return EvaluateTerminal(*plan_, formula, next_, count, now_);
  const Payoff& payoff = plan_->payoff;
  for (std::size_t i = 0; i < count; ++i) {
    const double term = payoff.weights[0] * next_[i] - payoff.shifts[0];
    now_[i] = std::max(payoff.sign * (term - payoff.strike), 0.0);
  }
}

double Line::FirstPrice(const Moments& level) const {
  return std::exp(level.log_price + plan_->stride[0] * static_cast<double>(first_node_));
}

// Stores the values, times `factor`, on whole blocks that hold both their window and `next`. The
// window's edge values stand in for the nodes on either side of it.
void Line::Widen(const Range& next, double factor) {
  const std::int64_t low = std::min(window_.low, next.low);
  count_ = WholeBlocks(std::max(window_.high, next.high) - low + 1);
  const auto begin = static_cast<std::ptrdiff_t>(window_.low - low);
  const auto end = static_cast<std::ptrdiff_t>(window_.high - low + 1);
  const double* from = now_ + (window_.low - first_node_);
  for (std::ptrdiff_t i = begin; i < end; ++i) next_[i] = factor * from[i - begin];
  std::fill(next_, next_ + begin, next_[begin]);
  std::fill(next_ + end, next_ + count_ + 2 * kBlock, next_[end - 1]);
  std::swap(now_, next_);
  first_node_ = low;
  window_ = next;
}

void Line::StepInPlace(const Leg& leg, const Moments& reached, std::int64_t steps, bool exercise,
                       const Kernels& kernels) {
  const double first = leg.weights[0];
  double later = 1;  // the first weights of every step but the first
  for (std::int64_t step = 1; step < steps; ++step) later *= first;
  const Range window = window_, next = Cut(reached);
  const std::int64_t first_node = first_node_;
  Widen(next, later * first);
  Run run{};
  run.paying = count_;
  run.steps = static_cast<std::ptrdiff_t>(steps);
  run.weights[1] = leg.weights[1] / first;
  run.weights[2] = leg.weights[2] / first;
  const Moments begun = reached.After(static_cast<double>(steps - 1), leg.step);
  if (exercise) {
    SetExercise(begun, later, run);
    run.shift_growth = 1 / first;
    run.scale_growth = leg.shrinkage / first;
    run.rounding_growth = (first + leg.weights[1] + leg.weights[2]) / first;
  }
  if (!(exercise && put_)) return kernels.run(now_, count_, run);

  const std::ptrdiff_t paying = std::max(NodesBelow(strike_, begun), NodesBelow(strike_, reached));
  auto run_from = [&](std::ptrdiff_t skipped) {
    Run part = run;
    part.table += skipped;
    part.paying = WholeBlocks(std::max<std::ptrdiff_t>(paying + 1 - skipped, 0));
    const std::int64_t high = std::max(window.high, next.high);
    kernels.run(now_ + skipped, WholeBlocks(high + 1 - first_node_ - skipped), part);
    return FillExercised(reached, skipped);
  };
  const std::ptrdiff_t below = NodesBelow(boundary_ - kMove * plan_->stride[0], reached);
  if (run_from(std::min(below, static_cast<std::ptrdiff_t>(next.high - first_node_)))) return;
  // The boundary has fallen further than expected, so take the steps again on every node.
  std::swap(now_, next_);
  window_ = window;
  first_node_ = first_node;
  Widen(next, later * first);
  run_from(0);
}

std::ptrdiff_t Line::NodesBelow(double log_price, const Moments& level) const {
  const double node = (log_price - level.log_price) / plan_->stride[0];
  const double stored = node - static_cast<double>(first_node_);
  return static_cast<std::ptrdiff_t>(std::clamp(stored, 0.0, static_cast<double>(count_)));
}

// Finds the boundary, and gives the skipped nodes the payoff. False if they may be worth more.
bool Line::FillExercised(const Moments& level, std::ptrdiff_t skipped) {
  const Payoff& payoff = plan_->payoff;
  const double strike = payoff.strike + payoff.shifts[0];
  const double price = payoff.weights[0] * FirstPrice(level), ceiling = strike * (1 + kRounding);
  std::ptrdiff_t waits = skipped;
  const auto end = static_cast<std::ptrdiff_t>(window_.high + 1 - first_node_);
  while (waits < end && now_[waits] + price * table_[waits] <= ceiling) ++waits;
  const auto last_exercised = static_cast<double>(first_node_ + waits - 1);
  boundary_ = waits > skipped ? level.log_price + plan_->stride[0] * last_exercised : -HUGE_VAL;
  for (std::ptrdiff_t i = 0; i < skipped; ++i) now_[i] = strike - price * table_[i];
  return waits > skipped || skipped == 0;
}

void Line::StepOnce(const Leg& leg, const Moments& reached, const Kernels& kernels) {
  Widen(Cut(reached), 1);
  constexpr std::ptrdiff_t kDelays[] = {0, 1, 2};
  const Span all{0, count_, 0, 0};
  kernels.average(next_, now_, {&all, 1}, {3, kDelays, leg.weights});
  std::swap(now_, next_);
}

// Applies exercise alone, as a run of one step that stays where it is.
void Line::Exercise(const Moments& level, const Kernels& kernels) {
  Widen(window_, 1);
  Run run{};
  run.steps = 1;
  run.paying = count_;
  SetExercise(level, 1, run);
  kernels.run(now_, count_, run);
  if (plan_->rounding > 0) return;
  for (std::ptrdiff_t i = 0; i < count_; ++i) now_[i] = now_[i] < 0 ? 0 : now_[i];
}

void Line::SetExercise(const Moments& level, double factor, Run& run) const {
  const Payoff& payoff = plan_->payoff;
  run.table = table_;
  run.scale = factor * payoff.sign * payoff.weights[0] * FirstPrice(level);
  run.shift = -factor * payoff.sign * (payoff.shifts[0] + payoff.strike);
  if (plan_->rounding > 0) run.rounding = factor * plan_->rounding * std::exp(level.discount);
}

}  // namespace pascaline
