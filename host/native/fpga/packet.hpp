// Deals jobs to the engines, and weaves their passes into packets.
#pragma once

#include <vector>

#include "job.hpp"

namespace pascaline::fpga {

struct Packet {
  std::vector<Word> words;
  std::vector<Receipt> jobs;  // in the order that their results come back
  Count results = 0;
  Count clocks = 0;       // by the cycle model
  Count most_clocks = 0;  // within which working hardware has replied, by no model
};

// One packet, but a job that would leave the other engines idle gets its own, and goes round them
// all.
std::vector<Packet> Weave(const Jobs& jobs, const Machine& machine);

}  // namespace pascaline::fpga
