#include "job.hpp"

#include <algorithm>
#include <cmath>
#include <string_view>

namespace pascaline::fpga {
namespace {

constexpr Count kMaxPlaneLines = 4;
constexpr std::size_t kMostSchedules = 256;
constexpr Field kCounters[] = {index::kColumn, index::kRow, index::kPlane};

Index Minus(const Index& a, const Index& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }

Count Nodes(const Index& last) { return Place(last, last) + 1; }

std::uint64_t Packed(const Index& node) {
  Word word;
  for (std::size_t axis = 0; axis < kAxes; ++axis) word.Set(kCounters[axis], node[axis]);
  return word.low;
}

}  // namespace

JobCompiler::JobCompiler(const Batch& batch, std::size_t number, const Machine& machine,
                         const Formulas& formulas)
    : number_(number), machine_(machine), formulas_(formulas), cutter_(batch) {}

// Prices drift across a pass's box as it goes down the chain. If that takes them out of a lane's
// range, shorter passes may not. Failing those, a European needs no lane if the host pays it.
Job& JobCompiler::Compile(std::size_t row, const Handover& later, Jobs& out) {
  cutter_.Load(row, later);
  terms_.Load(piece_, machine_);
  for (Count most_steps = machine_.cells;;) {
    try {
      return Attempt(row, later, most_steps, out);
    } catch (const Refusal& refusal) {
      if (std::string_view(refusal.limit) != "lanes") throw;
      most_steps = longest_ / 2;
      if (most_steps) continue;
      for (Count level = 0; level < piece_.steps; ++level) {
        if (piece_.exercise[static_cast<std::size_t>(level)]) throw;
      }
      if (terms_.source == Source::kHost) throw;
      terms_.source = Source::kHost;
      most_steps = machine_.cells;
    }
  }
}

void JobCompiler::Finish(std::size_t row, const Handover& later, double* values) {
  cutter_.Load(row, later);
  cutter_.Act(
      later, {}, piece_.roots, [&](auto... arguments) { formulas_(number_, row, arguments...); },
      values);
}

Job& JobCompiler::Attempt(std::size_t row, const Handover& later, Count most_steps, Jobs& out) {
  walk_.Load(piece_, terms_);
  const Sizes sizes(piece_, terms_, walk_);
  const Schedule& schedule = Fit(sizes, most_steps);
  longest_ = schedule.longest;
  const bool sent = terms_.source == Source::kHost;

  Job job;
  job.batch = number_;
  job.row = row;
  job.first_turn = out.turns.size();
  job.room = CheckRoom();
  if (sent) {
    level_.Load(cutter_, later, window_.cuts[0],
                [&](auto... arguments) { formulas_(number_, row, arguments...); });
  }
  const bool offsets =
      piece_.knock_outs.empty() && std::none_of(schedule.blocks.begin(), schedule.blocks.end(),
                                                [](const Block& block) { return block.pays; });
  shares_.Load(piece_, schedule);
  const Scale scale(piece_, terms_, sizes, window_, shares_, level_, offsets, machine_);
  job.unit = scale.unit;
  job.floor = scale.floor;
  job.error_bound = scale.error_bound;

  if (sent) AddPushes(scale, out);
  Commands commands(piece_, terms_, walk_, sizes, schedule, window_, shares_, scale, machine_,
                    out.words);
  for (std::size_t pass = 0; pass < schedule.passes.size(); ++pass) {
    const std::size_t first_word = out.words.size();
    commands.SetUp(pass);
    AddRun(pass, schedule.blocks[schedule.passes[pass].block].fresh, first_word, out);
  }

  job.turns = out.turns.size() - job.first_turn;
  job.results = piece_.RootCount();
  job.roots = piece_.roots;
  job.finished = piece_.finished;
  job.level = piece_.level;
  job.corner = piece_.corner;
  job.joinable = machine_.Extended() && !sent && 2 * job.room <= machine_.level_words;
  for (std::size_t number = job.first_turn; number < out.turns.size(); ++number) {
    const Turn& turn = out.turns[number];
    job.words += static_cast<Count>(turn.words);
    job.work += static_cast<Count>(turn.words) + std::max<Count>(turn.nodes - 1, 0);
  }
  return out.jobs.emplace_back() = job;
}

// A trade whose planes are too large for so few delay lines goes round again with more.
const Schedule& JobCompiler::Fit(const Sizes& sizes, Count most_steps) {
  for (Count lines = 1;; ++lines) {
    piece_.Describe(key_);
    key_.insert(key_.end(), {static_cast<Count>(terms_.terms.size()),
                             static_cast<Count>(terms_.source), lines, most_steps});
    if (schedules_.size() > kMostSchedules) schedules_.clear();
    const Schedule& schedule =
        schedules_.try_emplace(key_, piece_, terms_, machine_, lines, most_steps).first->second;
    window_.Load(piece_, terms_, walk_, sizes, schedule);
    if (DelaysFit(schedule)) return schedule;
    if (piece_.dimensions < kAxes || lines == kMaxPlaneLines) {
      CheckRoom();  // if a memory is too small as well, that is the plainer thing to be told
      throw Refusal{"delay lines"};
    }
  }
}

bool JobCompiler::DelaysFit(const Schedule& schedule) const {
  if (piece_.dimensions == 1) return true;
  for (std::size_t pass = 0; pass < schedule.passes.size(); ++pass) {
    const Index last = window_.Last(pass);
    for (const Tap& tap : schedule.blocks[schedule.passes[pass].block].taps) {
      if (tap.branch != kNone && Place(tap.hop, last) > (tap.part + 1) * machine_.max_delay)
        return false;
    }
  }
  return true;
}

Count JobCompiler::CheckRoom() const {
  const std::vector<Cut>& cuts = window_.cuts;
  const std::size_t first_stored = terms_.source != Source::kHost, outer = piece_.dimensions - 1;
  // Protocol 1 has to store a box of roots, and ask for each in turn.
  const std::size_t past_stored = cuts.size() - (machine_.Extended() || piece_.RootCount() == 1);
  double room = 0;
  for (std::size_t number = first_stored; number < past_stored; ++number) {
    const Index last = Minus(cuts[number].high, cuts[number].low);
    double nodes = 1;  // a level is written up to one slab ahead of its reading
    for (std::size_t axis = 0; axis <= outer; ++axis)
      nodes *= static_cast<double>(last[axis] + 1 + (axis == outer));
    room = std::max(room, nodes);
  }
  RequireWithin(room, machine_.level_words, "level memory");
  for (std::size_t pass = 0; pass + 1 < cuts.size(); ++pass) {
    const Index last = window_.Last(pass);
    constexpr const char* kNames[] = {"column counter", "row counter", "plane counter"};
    for (std::size_t axis = 0; axis <= outer; ++axis) {
      RequireWithin(last[axis] + 1, Count{1} << kCounters[axis].width, kNames[axis]);
    }
    if (pass < first_stored) continue;
    if (outer > 0) RequireWithin(last[0] + 1, machine_.line_words, "row buffer");
    if (outer > 1)
      RequireWithin((last[0] + 1) * (last[1] + 1), machine_.plane_words, "plane buffer");
  }
  return static_cast<Count>(room);
}

void JobCompiler::AddPushes(const Scale& scale, Jobs& out) const {
  out.turns.push_back({out.words.size(), level_.values.size()});
  for (double value : level_.values) {
    const double units = std::max(value - scale.floor, 0.0) / scale.unit;
    Append(out.words, Word(Op::kPush).Set(push::kValue, std::llrint(units)));
  }
}

void JobCompiler::AddRun(std::size_t pass, bool fresh, std::size_t first_word, Jobs& out) const {
  const Cut &from = window_.cuts[pass], &to = window_.cuts[pass + 1];
  const Index last = window_.Last(pass), skip = Minus(from.high, to.high);
  const Index source = fresh ? Index{} : Minus(from.high, from.low);
  const Count roots = pass + 2 == window_.cuts.size() ? Nodes(to.high) : 0;
  const bool emit = roots == 1 || (roots && machine_.Extended());
  Word word(Op::kRun);
  word.Set(run::kFresh, fresh).Set(run::kEmit, emit).Set(run::kBox, emit && roots > 1);
  word.Set(run::kLast, Packed(last))
      .Set(run::kSource, Packed(source))
      .Set(run::kSkip, Packed(skip));
  Append(out.words, word);
  out.turns.emplace_back() = {first_word,        out.words.size() - first_word,
                              Nodes(last),       fresh ? -1 : Place(source, last),
                              Place(skip, last), emit ? roots : 0};
  if (roots && !emit) {
    out.turns.push_back({out.words.size(), static_cast<std::size_t>(roots), 1, 0, 0, roots});
    out.words.insert(out.words.end(), static_cast<std::size_t>(roots),
                     Word(Op::kRun).Set(run::kEmit, 1));
  }
}

}  // namespace pascaline::fpga
