#include "plan.hpp"

#include <algorithm>
#include <cmath>

namespace pascaline {
namespace {

// Reads a shape in the order that python_plan.cpp wrote it, and finds one row's numbers.
class Cursor {
 public:
  Cursor(const std::int64_t* shape, const double* numbers, std::size_t row)
      : at(shape), numbers_(numbers), row_(row) {}

  std::size_t Count() { return static_cast<std::size_t>(*at++); }

  Dated Column() {
    const std::size_t start = Count(), pitch = Count();
    return {numbers_ + start + row_ * pitch, Count()};
  }

  const double* Finite(const double* numbers, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) finite &= std::isfinite(numbers[i]);
    return numbers;
  }

  const double* Numbers(std::size_t count) { return Finite(Column().first, count); }

  const std::int64_t* at;
  bool finite = true;

 private:
  const double* const numbers_;
  const std::size_t row_;
};

void LoadSegment(Cursor& cursor, Plan& plan, std::vector<Stencil>& stencils) {
  const std::size_t runs = cursor.Count(), count = cursor.Count();
  const Dated steps = cursor.Column(), drift = cursor.Column(), discount = cursor.Column();
  const std::int64_t* const first_stencil = cursor.at;
  for (std::size_t run = 0; run < runs; ++run) {
    cursor.at = first_stencil;
    const bool taken = steps[run] >= 1 && steps[run] < 1e15;
    cursor.finite &= taken || steps[run] == 0;
    for (std::size_t number = 0; number < count; ++number) {
      const std::size_t branches = cursor.Count();
      const double* weights = cursor.Column().At(run);
      const View<std::int64_t> offsets{cursor.at, branches * plan.dimensions};
      cursor.at = offsets.end();
      if (taken) stencils.push_back({offsets, {cursor.Finite(weights, branches), branches}});
    }
    if (!taken) continue;
    plan.segments.push_back({static_cast<std::int64_t>(steps[run]),
                             {nullptr, count},
                             cursor.Finite(drift.At(run), plan.assets),
                             *cursor.Finite(discount.At(run), 1)});
    plan.steps += plan.segments.back().steps;
  }
}

void LoadAction(Cursor& cursor, Plan& plan, Action& action) {
  const std::size_t dates = cursor.Count();
  const Dated at = cursor.Column(), until = cursor.Column();
  action.amount = cursor.Column();
  if (action.op == Action::kDrop) {
    action.kept = cursor.Column();
    action.floor = cursor.Column();
    action.direction = cursor.Numbers(plan.dimensions);
  } else {
    for (Dated* each : {&action.share, &action.width, &action.rounding, &action.variance}) {
      *each = cursor.Column();
    }
  }
  if (action.source == Action::kBlur) {
    action.blur.kinks = cursor.Numbers(plan.assets);
    action.blur.strike = *cursor.Numbers(1);
  }
  for (Bound& bound : action.region) bound.level = cursor.Column();

  action.begin = plan.entries.size();
  double passed = -1;
  for (std::size_t date = 0; date < dates; ++date) {
    const double first = std::max(at[date], passed + 1);
    const double last = std::min(until[date], static_cast<double>(plan.steps));
    if (!(first <= last)) continue;
    passed = last;
    plan.entries.push_back(
        {static_cast<std::int64_t>(first), static_cast<std::int64_t>(last), date});
    cursor.finite &= !std::isnan(action.amount[date]);
    for (const Bound& bound : action.region) cursor.finite &= !std::isnan(bound.level[date]);
  }
  action.end = plan.entries.size();
}

}  // namespace

Plan::Plan(const Batch& batch) : batch_(&batch) {
  Cursor cursor(batch.shape.data(), nullptr, 0);
  rows = cursor.Count();
  assets = cursor.Count();
  dimensions = cursor.Count();
  roots.assign(cursor.at, cursor.at + dimensions);
  cursor.at += dimensions;
  payoff.combine = static_cast<Combine>(cursor.Count());
  payoff.sign = static_cast<double>(*cursor.at++);
  payoff.digital = cursor.Count();
  actions.resize(cursor.Count());
  for (Action& action : actions) {
    action.op = static_cast<Action::Op>(cursor.Count());
    action.source = static_cast<Action::Source>(cursor.Count());
    action.target = cursor.Count();
    action.from = cursor.Count();
    action.inverted = cursor.Count();
    action.region.resize(cursor.Count());
    for (Bound& bound : action.region) {
      bound.asset = cursor.Count();
      bound.side = static_cast<double>(*cursor.at++);
    }
    sets = std::max({sets, action.target + 1, action.source == Action::kSet ? action.from + 1 : 0});
  }
  row_shape_ = cursor.at;
}

void Plan::Load(std::size_t row) {
  Cursor cursor(row_shape_, batch_->numbers.data(), row);
  negligible = *cursor.Numbers(1);
  origin = cursor.Numbers(assets);
  stride = cursor.Numbers(assets * dimensions);
  payoff.weights = cursor.Numbers(assets);
  payoff.shifts = cursor.Numbers(assets);
  payoff.strike = *cursor.Numbers(1);
  payoff.cash = *cursor.Numbers(1);
  steps = 0;
  segments.clear();
  stencils_.clear();
  entries.clear();
  for (std::size_t left = cursor.Count(); left; --left) LoadSegment(cursor, *this, stencils_);
  const Stencil* next = stencils_.data();
  for (Segment& segment : segments) {
    segment.stencils.first = next;
    next = segment.stencils.end();
  }
  for (Action& action : actions) LoadAction(cursor, *this, action);
  finite = cursor.finite;
}

std::size_t Plan::RootCount() const {
  std::size_t count = 1;
  for (std::int64_t size : roots) count *= static_cast<std::size_t>(size);
  return count;
}

bool Plan::CallsFormula() const {
  return std::any_of(actions.begin(), actions.end(),
                     [](const Action& action) { return action.source == Action::kFormula; });
}

void Agenda::Load(const Plan& plan) {
  plan_ = &plan;
  ends_.clear();
  for (const Action& action : plan.actions) ends_.push_back(action.end);
  due_.resize(ends_.size());
}

View<Agenda::Due> Agenda::At(std::int64_t level) {
  std::size_t count = 0, *end = ends_.data();
  steady = 0;
  for (const Action& action : plan_->actions) {
    while (*end > action.begin && plan_->entries[*end - 1].first > level) --*end;
    if (*end > action.begin) {
      const Entry& entry = plan_->entries[*end - 1];
      if (entry.last >= level) due_[count++] = {&action, entry.date};
      steady = std::max(steady, entry.last >= level ? entry.first : entry.last + 1);
    }
    ++end;
  }
  return {due_.data(), count};
}

}  // namespace pascaline
