#include "packet.hpp"

#include <algorithm>
#include <deque>

#include "clock.hpp"

namespace pascaline::fpga {
namespace {

// About what one more packet costs the host and the DMA.
constexpr Count kPacketClocks = 2000;

class Writer {
 public:
  Writer(const Jobs& jobs, const Machine& machine, bool joined)
      : clock(machine, joined), jobs_(jobs) {
    packet_.words.reserve(joined ? 0 : jobs.words.size() + 1);
    packet_.jobs.reserve(joined ? 1 : jobs.jobs.size());
    Word& header = packet_.words.emplace_back(Op::kBegin);
    header.Set(begin::kJoined, joined).Set(begin::kVersion, machine.protocol);
    header.Set(begin::kShape, machine.shape).Set(begin::kMagic, kMagic);
  }

  void Add(const Job& job, std::size_t number, std::size_t engine, Ready& ready) {
    const Turn& turn = jobs_.turns[job.first_turn + number];
    const std::uint64_t address = Word()
                                      .Set(command::kEngine, engine)
                                      .Set(command::kEngineHigh, engine >> command::kEngine.width)
                                      .low;
    const Word* words = &jobs_.words[turn.first_word];
    auto word = packet_.words.insert(packet_.words.end(), words, words + turn.words);
    for (; address && word != packet_.words.end(); ++word) word->low |= address;
    clock.Run(engine, turn, ready);
    packet_.most_clocks += 2 * clock.Loop();
    if (!turn.results) return;
    packet_.jobs.push_back(job);
    packet_.results += job.results;
    packet_.most_clocks += 2 * job.work + job.results * (2 + 2 * clock.Loop() / kResultDepth);
  }

  Packet Finish() {
    packet_.words[0].Set(begin::kWords, packet_.words.size() - 1);
    packet_.clocks = clock.Elapsed();
    packet_.most_clocks += 2 * clock.Loop();
    return std::move(packet_);
  }

  Clock clock;

 private:
  const Jobs& jobs_;
  Packet packet_;
};

Packet Joined(const Jobs& jobs, const Job& job, const Machine& machine) {
  Writer writer(jobs, machine, true);
  Ready ready;
  for (std::size_t turn = 0; turn < job.turns; ++turn)
    writer.Add(job, turn, turn % machine.engines, ready);
  return writer.Finish();
}

// A level memory is a queue, so an engine's jobs take their turns in a fixed order, and the only
// choice is when to let another in. That is whenever the next would have to wait for the chain.
// The last few jobs are let in sooner, or each would finish alone, waiting between its passes.
Packet Shared(const Jobs& jobs, const std::vector<const Job*>& waiting, const Machine& machine) {
  struct Running {
    const Job* job;
    std::size_t turn = 0;
    Ready ready{};
  };
  struct Engine {
    std::deque<Running> running;
    Count room = 0;
    Count work = 0;  // of all the jobs that it has been given
  };
  Writer writer(jobs, machine, false);
  std::vector<Engine> engines(machine.engines, Engine{{}, machine.level_words});
  Count unstarted = 0;
  for (const Job* job : waiting) unstarted += job->work;
  auto is_late = [&](const Job& job, const Engine& engine) {
    auto has_less = [&](const Engine& other) { return other.work < engine.work; };
    return unstarted <= WorkToHide(job, machine) &&
           std::none_of(engines.begin(), engines.end(), has_less);
  };
  for (auto next = waiting.begin();;) {
    // Turns go into the packet in the order that they start, so that no engine's queue of commands
    // fills while another's is empty.
    std::size_t chosen = kNone;
    Count earliest = 0;
    bool admits = false;
    for (std::size_t number = 0; number < engines.size(); ++number) {
      const Engine& engine = engines[number];
      const bool fits = next != waiting.end() && (*next)->room <= engine.room;
      if (engine.running.empty() && !fits) continue;
      const Count free = writer.clock.Free(number);
      const Count ready = engine.running.empty() ? INT64_MAX : engine.running.front().ready.first;
      const Count start = fits ? free : std::max(free, ready);
      if (chosen != kNone && start >= earliest) continue;
      chosen = number;
      earliest = start;
      admits = fits && (ready > free || is_late(**next, engine));
    }
    if (chosen == kNone) return writer.Finish();

    Engine& engine = engines[chosen];
    Running running = admits ? Running{*next++} : engine.running.front();
    if (admits) {
      engine.room -= running.job->room;
      engine.work += running.job->work;
      unstarted -= running.job->work;
    } else {
      engine.running.pop_front();
    }
    writer.Add(*running.job, running.turn++, chosen, running.ready);
    if (running.turn < running.job->turns) {
      engine.running.emplace_back() = running;
    } else {
      engine.room += running.job->room;
    }
  }
}

// Small trees have many words for their work, and the parser deals only one a clock. Where that
// could hold the engines up, small and large are mixed so that words are needed at an even rate.
std::vector<const Job*> Mixed(const std::vector<const Job*>& longest_first, Count engines) {
  double words = 0, work = 0;
  for (const Job* job : longest_first) {
    words += static_cast<double>(job->words);
    work += static_cast<double>(job->work);
  }
  if (2 * words * static_cast<double>(engines) < work) return longest_first;
  std::vector<const Job*> mixed;
  double excess = 0;  // of the words so far, over their share
  for (auto front = longest_first.begin(), back = longest_first.end(); front != back;) {
    const Job* job = mixed.emplace_back(excess >= 0 ? *front++ : *--back);
    excess += static_cast<double>(job->words) - static_cast<double>(job->work) * words / work;
  }
  return mixed;
}

}  // namespace

std::vector<Packet> Weave(const Jobs& jobs, const Machine& machine) {
  // The longest go first, so that the short ones fill the gaps at the end.
  std::vector<const Job*> waiting;
  Count work = 0;
  for (const Job& job : jobs.jobs) {
    waiting.push_back(&job);
    work += job.work;
  }
  std::stable_sort(waiting.begin(), waiting.end(),
                   [](const Job* a, const Job* b) { return a->work > b->work; });

  std::vector<Packet> packets;
  const auto engines = static_cast<Count>(machine.engines);
  while (engines > 1 && !waiting.empty() && waiting[0]->joinable) {
    const Count own = waiting[0]->work, others = (work - own) / engines;
    if (own <= work / engines + kPacketClocks) break;
    Packet joined = Joined(jobs, *waiting[0], machine);
    if (joined.clocks + others + kPacketClocks >= own) break;
    packets.push_back(std::move(joined));
    work -= own;
    waiting.erase(waiting.begin());
  }
  if (!waiting.empty()) packets.push_back(Shared(jobs, Mixed(waiting, engines), machine));
  return packets;
}

}  // namespace pascaline::fpga
