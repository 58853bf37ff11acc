#include "binding.hpp"

#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>

#include <stdexcept>

#include "../python_plan.hpp"
#include "compiler.hpp"

namespace nb = nanobind;

namespace pascaline::fpga {
namespace {

template <typename Value>
using Column = nb::ndarray<Value, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Words =
    nb::ndarray<nb::numpy, const std::int64_t, nb::shape<-1, 2>, nb::c_contig, nb::device::cpu>;

static_assert(sizeof(Word) == 2 * sizeof(std::int64_t), "a word is its two halves");

Machine MachineOf(nb::handle board) {
  auto count = [&](const char* name) { return nb::cast<Count>(board.attr(name)); };
  Machine machine;
  machine.protocol = static_cast<int>(count("protocol"));
  machine.engines = static_cast<std::size_t>(count("engines"));
  machine.cells = static_cast<int>(count("cells"));
  machine.level_words = count("level_words");
  machine.line_words = count("line_words");
  machine.plane_words = count("plane_words");
  machine.max_delay = count("max_delay");
  machine.shape = count("shape");
  return machine;
}

void Construct(Compiler* self, nb::tuple plans, nb::handle board, nb::callable formula) {
  std::vector<Batch> batches;
  for (nb::handle plan : plans) batches.push_back(ReadPlan(plan));
  auto from_python = [plans, formula](std::size_t batch, std::size_t row, std::size_t action,
                                      auto... arguments) {
    const auto assets = nb::cast<std::size_t>(plans[batch].attr("assets"));
    CallFormula(formula, plans[batch], row, action, assets, arguments...);
  };
  new (self) Compiler(std::move(batches), MachineOf(board), from_python);
}

bool Read(Compiler& self, const Packet& packet, const Words& results, const Column<double>& values,
          const Column<double>& error_bounds, const Column<std::int64_t>& cycles) {
  if (values.size() != self.Values() || error_bounds.size() != self.Rows() ||
      cycles.size() != self.Rows()) {
    throw std::invalid_argument("an array does not match the plans");
  }
  const auto* words = reinterpret_cast<const Word*>(results.data());
  return self.Read(packet, words, results.shape(0),
                   {values.data(), error_bounds.data(), cycles.data()});
}

nb::list Refusals(const Compiler& self) {
  nb::list list;
  for (const auto& [batch, row, why] : self.refused) {
    list.append(nb::make_tuple(batch, row, why.limit, why.need, why.most));
  }
  return list;
}

}  // namespace

void Bind(nb::module_& module) {
  nb::class_<Packet>(module, "Packet")
      .def_prop_ro(
          "words",
          [](const Packet& self) { return Words(self.words.data(), {self.words.size(), 2}); })
      .def_ro("results", &Packet::results)
      .def_ro("clocks", &Packet::clocks)
      .def_ro("most_clocks", &Packet::most_clocks);
  nb::class_<Compiler>(module, "Compiler")
      .def("__init__", Construct)
      .def("next", &Compiler::Next)
      .def("resume", &Compiler::Resume)
      .def("read", Read)
      .def("refusals", Refusals);
}

}  // namespace pascaline::fpga
