// The Python binding. pascaline/_native.pyi lists what it holds.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <sstream>
#include <stdexcept>

#include "batch.hpp"
#include "fpga/binding.hpp"
#include "python_plan.hpp"

namespace nb = nanobind;

namespace pascaline {
namespace {

using Output = nb::ndarray<double, nb::c_contig, nb::device::cpu>;

void Require(bool holds) {
  if (!holds) throw std::invalid_argument("an array does not match the plan");
}

nb::dict SolvePlan(nb::handle plan, const nb::callable& formula, unsigned threads, double memory,
                   std::size_t kernels, const Output& roots) {
  const Batch batch = ReadPlan(plan);
  const Plan whole(batch);
  Require(roots.size() == whole.rows * whole.RootCount());
  Job job{threads, memory, UsableKernels().at(kernels), {}, {}};
  job.poll = [] {
    const nb::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  };
  job.formula = [&](std::size_t row, std::size_t action, const double* prices, std::size_t count,
                    double* values) {
    const nb::gil_scoped_acquire held;
    CallFormula(formula, plan, row, action, whole.assets, prices, count, values);
  };
  std::map<std::size_t, double> too_large;
  {
    const nb::gil_scoped_release released;
    too_large = Solve(batch, job, roots.data());
  }
  nb::dict bytes;
  for (const auto& [row, needed] : too_large) bytes[nb::int_(row)] = needed;
  return bytes;
}

double CountNodes(const Batch& batch) {
  double nodes = 0;
  for (std::size_t row = 0; row < Plan(batch).rows; ++row) nodes += Nodes(batch, row);
  return nodes;
}

nb::str Record(const Batch& batch) {
  std::ostringstream text;
  WriteBatch(batch, text);
  return nb::str(text.str().c_str());
}

}  // namespace
}  // namespace pascaline

NB_MODULE(_native, module) {
  using namespace pascaline;
  module.def("solve", SolvePlan);
  nb::class_<Batch>(module, "Batch")
      .def("__init__", [](Batch* self, nb::handle plan) { new (self) Batch(ReadPlan(plan)); })
      .def("nodes", CountNodes)
      .def("record", Record);
  fpga::Bind(module);
  nb::list names;
  for (const auto* kernels : UsableKernels()) names.append(kernels->name);
  module.attr("KERNELS") = nb::tuple(names);
}
