#include "piece.hpp"

#include <algorithm>
#include <cstring>

#include "../batch.hpp"

namespace pascaline::fpga {
namespace {

using Due = Agenda::Due;

constexpr Count kMostSteps = 1 << 28;  // each level has a flag

bool IsPaid(const Action& rule) {
  return rule.source == Action::kPayoff || (rule.source == Action::kFormula && rule.from);
}

bool IsSharp(Due due) {
  const auto& [rule, date] = due;
  return rule->op != Action::kDrop && rule->share[date] == 1 && rule->width[date] == 0;
}

// The fabric's values are never below zero, so a floor up to that changes nothing.
bool IsRaise(Due due) {
  const auto& [rule, date] = due;
  return IsSharp(due) && rule->op == Action::kRaise && IsPaid(*rule) && rule->region.empty() &&
         rule->amount[date] <= 0 && (rule->rounding[date] == 0 || rule->variance[date] == 1);
}

bool IsKnockOut(Due due) {
  const Action& rule = *due.action;
  return IsSharp(due) && rule.op == Action::kReplace && rule.region.size() == 1 && !rule.inverted &&
         (rule.source == Action::kAmount || IsPaid(rule));
}

bool IsPayoff(Due due) {
  const auto& [rule, date] = due;
  return IsSharp(due) && rule->op == Action::kReplace && rule->region.empty() &&
         (rule->source == Action::kPayoff || rule->source == Action::kBlur) &&
         rule->amount[date] == 0;
}

// Takes in one level's actions, if they are an exercise and then knock-outs that fit the piece.
class Fitter {
 public:
  explicit Fitter(Piece& piece) : piece_(piece) {}

  bool Fit(const Due* due, const Due* end, Count lowest, Count highest) {
    const bool exercise = due < end && IsRaise(*due);
    const double rounding = exercise ? due->action->rounding[due->date] : piece_.rounding;
    if (exercised_ && rounding != piece_.rounding) return false;
    int first = knocks_first_;
    for (const Due* each = due + exercise; each < end; ++each) {
      const bool paid = IsPaid(*each->action);
      if (!IsKnockOut(*each) || (paid && !exercise) || (exercise && first == !paid)) return false;
      if (exercise) first = paid;
    }
    knocks_first_ = first;
    piece_.exercise_on_barriers = first == 1;
    piece_.rounding = rounding;
    exercised_ |= exercise;
    if (exercise) Flag(piece_.exercise, lowest, highest);
    for (due += exercise; due < end; ++due) Flag(Find(*due).watched, lowest, highest);
    return true;
  }

 private:
  static void Flag(std::vector<std::uint8_t>& flags, Count lowest, Count highest) {
    std::fill(flags.data() + lowest, flags.data() + highest + 1, 1);
  }

  Barrier& Find(Due due) {
    const Bound& bound = due.action->region[0];
    const Barrier wanted{
        bound.asset, bound.side, bound.level[due.date], due.action->amount[due.date], {}};
    for (Barrier& each : piece_.knock_outs) {
      if (each.asset == wanted.asset && each.side == wanted.side && each.level == wanted.level &&
          each.rebate == wanted.rebate) {
        return each;
      }
    }
    piece_.knock_outs.emplace_back(wanted).watched.resize(piece_.exercise.size());
    return piece_.knock_outs.back();
  }

  Piece& piece_;
  bool exercised_ = false;
  int knocks_first_ = -1;  // until a level has both
};

}  // namespace

void Piece::Describe(std::vector<Count>& key) const {
  auto add_flags = [&](const std::vector<std::uint8_t>& flags) {
    const std::uint8_t *at = flags.data(), *const end = at + flags.size();
    for (int wanted = 1; at < end; wanted = !wanted) {
      const void* found = std::memchr(at, wanted, static_cast<std::size_t>(end - at));
      at = found ? static_cast<const std::uint8_t*>(found) : end;
      key.push_back(at - flags.data());
    }
    key.push_back(-1);
  };
  key.assign(
      {static_cast<Count>(terminal), exercise_on_barriers, rounding > 0, !knock_outs.empty()});
  add_flags(exercise);
  if (!knock_outs.empty()) add_flags(knock_outs[0].watched);
  for (const Segment& segment : segments) {
    key.push_back(-1 - segment.steps);
    for (const Stencil& stencil : segment.stencils) {
      key.insert(key.end(), stencil.offsets.begin(), stencil.offsets.end());
      key.push_back(-1);
    }
  }
}

void Cutter::Load(std::size_t row, const Handover& later) {
  plan_.Load(row);
  Require(plan_.finite, "not finite");
  RequireWithin(std::max(plan_.assets, plan_.dimensions), kAxes, "assets");
  Require(plan_.sets == 1, "knock-in");
  RequireWithin(plan_.steps, kMostSteps, "steps");
  piece_.assets = plan_.assets, piece_.dimensions = plan_.dimensions;
  piece_.negligible = plan_.negligible;
  piece_.stride = plan_.stride;
  piece_.payoff = plan_.payoff;
  const Count end = later.level < 0 ? plan_.steps : later.level;
  LoadRules(end, later.level < 0);
  LoadRoots();
  LoadSegments(end);
}

void Cutter::LoadRules(Count end, bool last) {
  piece_.exercise.assign(static_cast<std::size_t>(end) + 1, 0);
  piece_.knock_outs.clear();
  piece_.rounding = 0;
  piece_.exercise_on_barriers = false;
  Fitter fitter(piece_);
  agenda_.Load(plan_);
  View<Due> due = agenda_.At(end);
  piece_.terminal = Terminal::kHost;
  if (last && due.size() && IsPayoff(due[0]) && fitter.Fit(due.begin() + 1, due.end(), end, end)) {
    piece_.terminal =
        due[0].action->source == Action::kBlur ? Terminal::kBlurred : Terminal::kPayoff;
    piece_.blur = due[0].action->blur;
  }
  Count level = end - 1;
  for (; level >= 0; level = agenda_.steady - 1) {
    due = agenda_.At(level);
    if (!fitter.Fit(due.begin(), due.end(), agenda_.steady, level)) break;
  }
  piece_.finished = level < 0;
  piece_.level = level = std::max<Count>(level, 0);
  const auto skipped = static_cast<std::ptrdiff_t>(level);
  piece_.exercise.erase(piece_.exercise.begin(), piece_.exercise.begin() + skipped);
  for (Barrier& barrier : piece_.knock_outs) {
    std::vector<std::uint8_t>& flags = barrier.watched;
    flags.erase(flags.begin(), flags.begin() + skipped);
    // The host decides the levels that it acts on. A barrier that is first among those actions
    // loses nothing by being applied in the fabric too, which lets the window end at it.
    if (piece_.terminal == Terminal::kHost) flags.back() = 1;
    for (const Due& each : due) {
      if (piece_.finished || !(IsRaise(each) || IsKnockOut(each))) break;
      const View<Bound> region{each.action->region.data(), each.action->region.size()};
      flags[0] |= region.size() && region[0].asset == barrier.asset &&
                  region[0].side == barrier.side && region[0].level[each.date] == barrier.level;
    }
    if (std::find(flags.begin(), flags.end(), 0) == flags.end()) flags.clear();
  }
}

// The host may read any node of the CPU's window.
void Cutter::LoadRoots() {
  piece_.corner = {};
  std::copy(plan_.roots.begin(), plan_.roots.end(), piece_.roots.begin());
  if (piece_.finished) return;
  pascaline::Walk& walk = tree_.walk;
  walk.Load(plan_);
  std::size_t leg = 0, passed = walk.drops;
  while (walk.FirstLevel(leg + 1) <= piece_.level) ++leg;
  while (passed && walk.LastDrop(passed) > piece_.level) --passed;
  std::vector<double> sums(walk.size);
  pascaline::Window window;
  walk.Cut(walk.At(leg, piece_.level, sums.data()), passed, window);
  for (std::size_t axis = 0; axis < plan_.dimensions; ++axis) {
    piece_.corner[axis] = window.low[axis];
    piece_.roots[axis] = window.high[axis] - window.low[axis] + 1;
  }
}

// A branch that is never taken would cost a tap.
void Cutter::LoadSegments(Count end) {
  const std::size_t k = plan_.dimensions;
  std::size_t stencils = 0, branches = 0;
  for (const Segment& segment : plan_.segments) {
    stencils += segment.stencils.size();
    for (const Stencil& stencil : segment.stencils) branches += stencil.weights.size();
  }
  // With this room they never move.
  stencils_.clear(), stencils_.reserve(stencils);
  weights_.clear(), weights_.reserve(branches);
  offsets_.clear(), offsets_.reserve(branches * k);
  piece_.segments.clear();
  piece_.steps = end - piece_.level;
  Origin(piece_.level, piece_.corner, piece_.origin);
  Count first = 0;
  for (const Segment& segment : plan_.segments) {
    const Count steps = std::min(first + segment.steps, end) - std::max(first, piece_.level);
    first += segment.steps;
    if (steps <= 0) continue;
    const std::size_t start = stencils_.size();
    for (const Stencil& stencil : segment.stencils) {
      Stencil kept{{offsets_.data() + offsets_.size(), 0}, {weights_.data() + weights_.size(), 0}};
      for (std::size_t branch = 0; branch < stencil.weights.size(); ++branch) {
        if (stencil.weights[branch] == 0) continue;
        weights_.push_back(stencil.weights[branch]);
        for (std::size_t axis = 0; axis < k; ++axis)
          offsets_.push_back(stencil.offsets[branch * k + axis]);
        kept.offsets.count += k, ++kept.weights.count;
      }
      stencils_.push_back(kept);
    }
    piece_.segments.push_back({steps,
                               {stencils_.data() + start, stencils_.size() - start},
                               segment.drift,
                               segment.discount});
  }
  if (piece_.rounding > 0 && piece_.level > 0) piece_.rounding *= std::exp(Discount(piece_.level));
}

void Cutter::Origin(Count level, const Index& node, double* origin) const {
  for (std::size_t asset = 0; asset < plan_.assets; ++asset) {
    origin[asset] = plan_.origin[asset];
    Count left = level;
    for (auto segment = plan_.segments.begin(); left > 0; left -= segment++->steps)
      origin[asset] += static_cast<double>(std::min(left, segment->steps)) * segment->drift[asset];
    for (std::size_t axis = 0; axis < plan_.dimensions; ++axis)
      origin[asset] +=
          plan_.stride[asset * plan_.dimensions + axis] * static_cast<double>(node[axis]);
  }
}

double Cutter::Discount(Count level) const {
  double discount = 0;
  for (auto segment = plan_.segments.begin(); level > 0; level -= segment++->steps)
    discount += static_cast<double>(std::min(level, segment->steps)) * segment->discount;
  return discount;
}

// They are the roots of a tree with no steps.
void Cutter::Act(const Handover& later, const Index& corner, const Index& sizes,
                 const Formula& formula, double* values) {
  const Count level = later.level < 0 ? plan_.steps : later.level;
  const std::size_t k = plan_.dimensions;
  double origin[kAxes];
  Origin(level, corner, origin);
  last_.negligible = plan_.negligible;
  last_.origin = origin;
  last_.stride = plan_.stride;
  last_.payoff = plan_.payoff;
  last_.roots.assign(sizes.begin(), sizes.begin() + static_cast<std::ptrdiff_t>(k));
  last_.actions = plan_.actions;
  last_.entries.clear();
  std::vector<double> roundings(last_.actions.size());
  for (Action& action : last_.actions) action.begin = action.end = 0;
  agenda_.Load(plan_);
  for (const auto& [own, date] : agenda_.At(level)) {
    const auto number = static_cast<std::size_t>(own - plan_.actions.data());
    Action& action = last_.actions[number];
    action.end = (action.begin = last_.entries.size()) + 1;
    last_.entries.push_back({0, 0, date});
    if (action.op == Action::kDrop || action.rounding[date] == 0) continue;
    roundings[number] = action.rounding[date] * std::exp(Discount(level));
    action.rounding = {&roundings[number], 0};
  }
  // The nearest node stands in for one beyond the box.
  const Start start = [&](const Node& first, std::ptrdiff_t count, double* to) {
    auto place = [&](std::size_t axis, Count node) {
      return std::clamp<Count>(node + corner[axis] - later.corner[axis], 0, later.sizes[axis] - 1);
    };
    Count row = 0;
    for (std::size_t axis = 0; axis + 1 < k; ++axis)
      row = (row + place(axis, first[axis])) * later.sizes[axis + 1];
    for (std::ptrdiff_t i = 0; i < count; ++i)
      to[i] = later.values[static_cast<std::size_t>(row + place(k - 1, first[k - 1] + i))];
  };
  Team team([] {});
  tree_.Load(last_);
  tree_.Solve(formula, *UsableKernels().front(), team, 1, values,
              later.level < 0 ? Start{} : start);
}

}  // namespace pascaline::fpga
