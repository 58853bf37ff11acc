// Runs recorded plans without Python: on another architecture, or under a sanitizer.
//
// Standard input holds any number of batches, as WriteBatch gives them. Each batch gives one line
// for each usable instruction set: its name, then the values at the roots.
#include <iomanip>
#include <iostream>

#include "batch.hpp"

int main() {
  using namespace pascaline;
  std::cout << std::setprecision(17);
  while (!(std::cin >> std::ws).eof()) {
    const Batch batch = ReadBatch(std::cin);
    if (!std::cin || Plan(batch).CallsFormula()) {
      std::cerr << "replay: a batch is cut short, or needs Python\n";
      return 2;
    }
    for (const Kernels* kernels : UsableKernels()) {
      std::vector<double> roots(Plan(batch).rows * Plan(batch).RootCount());
      Solve(batch, {3, HUGE_VAL, kernels, {}, [] {}}, roots.data());
      std::cout << kernels->name;
      for (double value : roots) std::cout << ' ' << value;
      std::cout << '\n';
    }
  }
}
