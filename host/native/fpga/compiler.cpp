#include "compiler.hpp"

#include <algorithm>
#include <cmath>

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
    if (batch.rows) unfinished_.emplace_back().batch = starts_.size() - 1;
    const Start start = starts_.back();
    starts_.push_back({start.row + batch.rows, start.value + batch.rows * batch.plan.BoxCount()});
  }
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
    const std::size_t batch = rest.batch, row = rest.row++;
    if (!rest.compiler) rest.compiler.emplace(batches_[batch], batch, machine_, formulas_);
    try {
      const Job& job = rest.compiler->Compile(row, jobs);
      work += job.work;
      enough = std::max(enough, kWorkPerDrain * WorkToHide(job, machine_));
    } catch (const Refusal& refusal) {
      refused.push_back({batch, row, refusal});
    }
    if (rest.row == batches_[batch].rows) {
      unfinished_.pop_front();
    } else if (machine_.engines > 1 && rest.row % kRowsInTurn == 0) {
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
    const Plan& plan = batches_[job.batch].plan;
    const std::size_t size = plan.BoxCount();
    double* box = outputs.values + starts_[job.batch].value + job.row * size;
    done += job.work;
    outputs.cycles[row] =
        std::llrint(clocks * static_cast<double>(done) / static_cast<double>(work)) - charged;
    charged += outputs.cycles[row];
    outputs.error_bounds[row] = job.error_bound;
    // An overflow marks the rest of its pass, and so the last result.
    if (results[job.results - 1].Get(result::kStatus)) {
      refused.push_back({job.batch, job.row, {"overflow"}});
    } else {
      if (plan.ragged) std::fill_n(box, size, 0.0);
      for (Count number = 0; number < job.results; ++number) {
        const auto value =
            static_cast<double>(static_cast<Count>(results[number].Get(result::kValue)));
        box[job.results > 1 ? PlaceInBox(number, job.roots, plan.box) : 0] =
            job.floor + job.unit * value;
      }
    }
    results += job.results;
  }
  return true;
}

}  // namespace pascaline::fpga
