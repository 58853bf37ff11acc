#include "compiler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "clock.hpp"

namespace pascaline::fpga {
namespace {

constexpr std::size_t kMostReserved = 1 << 17, kLongest = 4;
constexpr Count kWorkPerDrain = 30;
// The parser cannot feed several engines with small trees alone, so the batches take turns, and
// each packet gets some large trees too.
constexpr std::size_t kRowsInTurn = 128;

}  // namespace

Compiler::Compiler(std::vector<Batch> batches, const Machine& machine, Formulas formulas)
    : batches_(std::move(batches)), machine_(machine), formulas_(std::move(formulas)), starts_(1) {
  for (const Batch& batch : batches_) {
    const Plan plan(batch);
    const std::size_t number = compilers_.size();
    compilers_.emplace_back(batch, number, machine_, formulas_);
    Rest rest{number, 0, std::vector<std::size_t>(plan.rows)};
    std::iota(rest.rows.begin(), rest.rows.end(), 0);
    if (plan.rows) unfinished_.push_back(std::move(rest));
    starts_.back().roots = plan.RootCount();
    const Start start = starts_.back();
    starts_.push_back({start.row + plan.rows, start.value + plan.rows * start.roots});
  }
}

bool Compiler::Resume() {
  handovers_ = std::exchange(arrived_, {});
  for (const auto& [place, handover] : handovers_) {
    if (unfinished_.empty() || unfinished_.back().batch != place.first)
      unfinished_.emplace_back().batch = place.first;
    unfinished_.back().rows.push_back(place.second);
  }
  return !handovers_.empty();
}

std::optional<Packet> Compiler::Next(std::size_t words) {
  if (ready_.empty()) {
    for (Packet& packet : Weave(CompileSome(words), machine_)) ready_.push_back(std::move(packet));
  }
  if (ready_.empty()) return std::nullopt;
  std::optional<Packet> packet = std::move(ready_.front());
  ready_.pop_front();
  return packet;
}

Jobs Compiler::CompileSome(std::size_t words) {
  Jobs jobs;
  Handover none;
  // Pages that are not touched cost nothing, where growing would touch twice as many.
  const std::size_t room = std::min(words, kMostReserved);
  jobs.words.reserve(2 * room);
  jobs.turns.reserve(room / 2);
  jobs.jobs.reserve(room / 4);
  // The engines run dry at the end of a packet, for about as long as one job takes alone. Where
  // jobs have many passes, a longer packet keeps that a small share of its time.
  Count work = 0, enough = 0;
  auto full = [&] { return jobs.words.size() >= (work < enough ? kLongest * words : words); };
  while (!unfinished_.empty() && (jobs.jobs.empty() || !full())) {
    Rest& rest = unfinished_.front();
    const std::size_t batch = rest.batch, row = rest.rows[rest.next++];
    const auto later = handovers_.extract({batch, row});
    try {
      const Job& job = compilers_[batch].Compile(row, later ? later.mapped() : none, jobs);
      work += job.work;
      enough = std::max(enough, kWorkPerDrain * WorkToHide(job, machine_));
    } catch (const Refusal& refusal) {
      refused.push_back({batch, row, refusal});
    }
    if (rest.next == rest.rows.size()) {
      unfinished_.pop_front();
    } else if (machine_.engines > 1 && rest.next % kRowsInTurn == 0) {
      unfinished_.splice(unfinished_.end(), unfinished_, unfinished_.begin());
    }
  }
  return jobs;
}

bool Compiler::Read(const Packet& packet, const Word* results, std::size_t count,
                    const Outputs& outputs) {
  const auto is_result = [](const Word& word) {
    return word.Get(result::kOp) == Word(Op::kResult).low;
  };
  if (count != static_cast<std::size_t>(packet.results)) return false;
  if (!std::all_of(results, results + count, is_result)) return false;

  // Jobs share the chain, so each is charged by its work, and the charges add up exactly. A device
  // that counts no clocks is charged the cycle model's.
  const std::uint64_t stamp = results[count - 1].Get(result::kCycles);
  const double clocks = stamp ? static_cast<double>(stamp) : static_cast<double>(packet.clocks);
  Count work = 0, done = 0, charged = 0;
  for (const Receipt& job : packet.jobs) work += job.work;

  for (const Receipt& job : packet.jobs) {
    const std::size_t row = starts_[job.batch].row + job.row;
    double* const roots =
        outputs.values + starts_[job.batch].value + job.row * starts_[job.batch].roots;
    done += job.work;
    const Count charge =
        std::llrint(clocks * static_cast<double>(done) / static_cast<double>(work)) - charged;
    outputs.cycles[row] += charge;
    charged += charge;
    outputs.error_bounds[row] += job.error_bound;
    // An overflow marks the rest of its pass, and so the last result.
    if (results[job.results - 1].Get(result::kStatus)) {
      refused.push_back({job.batch, job.row, {"overflow"}});
    } else {
      JobCompiler& compiler = compilers_[job.batch];
      Handover handover{job.level, job.corner, job.roots, {}};
      if (!job.finished) handover.values.resize(static_cast<std::size_t>(job.results));
      double* const box = job.finished ? roots : handover.values.data();
      for (Count number = 0; number < job.results; ++number) {
        const auto value =
            static_cast<double>(static_cast<Count>(results[number].Get(result::kValue)));
        box[job.results > 1 ? PlaceInBox(number, job.roots, compiler.dimensions()) : 0] =
            job.floor + job.unit * value;
      }
      if (!job.finished && job.level == 0) compiler.Finish(job.row, handover, roots);
      if (job.level > 0) arrived_[{job.batch, job.row}] = std::move(handover);
    }
    results += job.results;
  }
  return true;
}

}  // namespace pascaline::fpga
