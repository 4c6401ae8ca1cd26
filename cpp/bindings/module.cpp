// The compiled module. It is built once for any processor and once for those with AVX2, so its
// classes are local to it. Private to the Python package.
#include <array>
#include <functional>
#include <memory>
#include <string>
#include <tuple>
#include <utility>

#include "classes.hpp"
#include "derivatives.hpp"
#include "evaluation.hpp"
#include "future.hpp"
#include "read_model.hpp"

#if defined(_MSC_VER) && defined(_M_X64)
#include <intrin.h>
#endif

namespace gmacs::bindings {
namespace {

using ad::Column;
using ad::Columns;
using py::literals::operator""_a;

bool has_avx2() {
#if defined(_MSC_VER) && defined(_M_X64)
  std::array<int, 4> basic{};
  std::array<int, 4> extended{};
  __cpuid(basic.data(), 1);
  __cpuidex(extended.data(), 7, 0);
  constexpr int fma_and_saved_state = (1 << 12) | (1 << 27);
  return (basic[2] & fma_and_saved_state) == fma_and_saved_state && (_xgetbv(0) & 6) == 6 &&
         (extended[1] & (1 << 5)) != 0;
#elif defined(__x86_64__)
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

void bind_model(py::module_& module) {
  made_by<Model>(module, "Model", read_model)
      .def("compute", [](const Model& model, const std::string& name, const Data& parameters) {
        const Results<double> results = [&] {
          const py::gil_scoped_release released;
          return results_of<double, Vector<double>>(model, name, parameters);
        }();
        py::dict named;
        for (const auto& [key, array] : results) named[key.c_str()] = Evaluation::array(array);
        return named;
      });
}

void bind_formula(py::module_& module) {
  module.def("evaluate_formula", [](const py::tuple& steps, const std::vector<Data>& inputs) {
    Formula formula;
    std::size_t room = 100'000'000;
    RecordReader::fill(steps, formula, room);
    return Evaluation::array(evaluate_formula(formula, inputs));
  });
}

void bind_evaluation(py::module_& module) {
  const auto make = [](std::shared_ptr<Model> model, Data parameters) {
    return std::make_shared<Evaluation>(std::move(model), std::move(parameters));
  };
  made_by<Evaluation>(module, "Evaluation", make, py::arg("model").none(false),
                      py::arg("parameters"))
      .def("objective", checked(&Evaluation::objective))
      .def("term", checked(&Evaluation::term))
      .def("numbers", checked(&Evaluation::numbers))
      .def("fishing_rates", checked(&Evaluation::fishing_rates))
      .def("spawning_biomass", checked(&Evaluation::spawning_biomass))
      .def("recruits", checked(&Evaluation::recruits))
      .def("measures", checked(&Evaluation::measures))
      .def("removals", checked(&Evaluation::removals))
      .def("unfished_spawners", checked(&Evaluation::unfished_spawners))
      .def("values",
           [](Evaluation& self, const Indices& indices) {
             return Evaluation::array(self.schedules().values(indices));
           })
      .def("curve", [](Evaluation& self,
                       int index) { return Evaluation::array(self.schedules().curve(index)); })
      .def("transition", [](Evaluation& self, int index) {
        return Evaluation::array(self.schedules().transition(index));
      });
}

void bind_future(py::module_& module) {
  const auto make = [](std::shared_ptr<Evaluation> past, int conditions) {
    return std::make_shared<Future>(std::move(past), conditions);
  };
  made_by<Future>(module, "Future", make, py::arg("past").none(false), py::arg("conditions"))
      .def("last_numbers", checked(&Future::last_numbers))
      .def("mean_spawning_biomass", checked(&Future::mean_spawning_biomass))
      .def("mean_recruits", checked(&Future::mean_recruits))
      .def("mortality_proxy", checked(&Future::mortality_proxy))
      .def("multipliers_at", checked(&Future::multipliers_at))
      .def("yearly_rates", checked(&Future::yearly_rates))
      .def("equilibrium", checked(&Future::equilibrium))
      .def("landings", checked(&Future::landings))
      .def("next_year", checked(&Future::next_year));
  module.def("split_by_sex", split_by_sex<double>);
  module.def("relative_recruitment",
             [](const std::string& curve, double steepness, double spawners) {
               return relative_recruitment(curve, steepness, constant<Vector<double>>(spawners))[0];
             });
}

void bind_tape(py::module_& module) {
  const auto make = [](const Model& model, const std::string& name, const Data& parameters,
                       const Indices& free, bool fused) {
    const py::gil_scoped_release released;
    return std::make_shared<SharedTape>(model, name, parameters, free, fused);
  };
  made_by<SharedTape>(module, "Tape", make)
      .def("size",
           [](SharedTape& self) {
             const auto [variables, steps] = self.with(
                 [](ad::Tape& tape) { return std::pair(tape.variables(), tape.vector_steps()); });
             return py::dict("variables"_a = variables, "vector_steps"_a = steps);
           })
      .def("lengths", [](const SharedTape& self) { return py::dict(py::cast(self.lengths())); })
      .def("values",
           [](SharedTape& self, const Column& x) {
             return self.with([&](ad::Tape& tape) { return tape.values(x); });
           })
      .def("gradient",
           [](SharedTape& self, const Column& x) {
             const auto found = self.with([&](ad::Tape& tape) {
               const double value = tape.values(x)[0];
               return std::pair(value, tape.gradient(x));
             });
             return py::dict("value"_a = found.first, "gradient"_a = found.second);
           })
      .def("hessian",
           [](SharedTape& self, const Column& x, const Indices& wanted, int threads) {
             return self.with(
                 [&](ad::Tape& tape) { return tape.hessian(x, wanted, interruptible(threads)); });
           })
      .def("hessian_times",
           [](SharedTape& self, const Column& x, const Column& direction) {
             return self.with([&](ad::Tape& tape) { return tape.hessian_times(x, direction); });
           })
      .def("gradients",
           [](SharedTape& self, const Column& x, int threads) {
             return self.with(
                 [&](ad::Tape& tape) { return tape.gradients(x, interruptible(threads)); });
           })
      .def("curvature",
           [](SharedTape& self, const Column& x, const Columns& directions, int threads) {
             return self.with([&](ad::Tape& tape) {
               return tape.curvature(x, directions, interruptible(threads));
             });
           });
}

void bind_laplace(py::module_& module) {
  using ad::Execution;
  using ad::Laplace;
  using ad::Mode;
  const auto make = [](std::shared_ptr<SharedTape> tape, const Indices& random,
                       const Indices& years, const Indices& sets) {
    return std::make_shared<SharedLaplace>(std::move(tape), random, years, sets);
  };
  const auto slopes = [](Column (Laplace::*method)(const Mode&, const Execution&)) {
    return [method](SharedLaplace& self, const Column& x, int threads) {
      return self.at_mode(x, threads, std::mem_fn(method));
    };
  };
  const auto product = [](Columns (Laplace::*method)(const Mode&, const Columns&) const) {
    return [method](SharedLaplace& self, const Column& x, const Columns& by, int threads) {
      return self.at_mode(x, threads, [&](Laplace& laplace, const Mode& mode, const Execution&) {
        return (laplace.*method)(mode, by);
      });
    };
  };
  made_by<SharedLaplace>(module, "Laplace", make, py::arg("tape").none(false), py::arg("random"),
                         py::arg("years"), py::arg("sets"))
      .def("mode",
           [](SharedLaplace& self, const Column& x, int threads) -> py::object {
             const auto found =
                 self.at_mode(x, threads, [](Laplace& laplace, const Mode& mode, const Execution&) {
                   return std::tuple(mode.value, mode.x, laplace.by_years(), laplace.width());
                 });
             if (!found) return py::none();
             const auto& [value, at, by_years, width] = *found;
             return py::dict("value"_a = value, "x"_a = at, "by_years"_a = by_years,
                             "width"_a = width);
           })
      .def("gradient", slopes(&Laplace::gradient))
      .def("determinant_gradient", slopes(&Laplace::determinant_gradient))
      .def("transposed_root_times", product(&Laplace::transposed_root_times))
      .def("root_times", product(&Laplace::root_times))
      .def("directions", [](SharedLaplace& self, const Column& x, int threads) {
        return self.at_mode(x, threads, [](Laplace& laplace, const Mode& mode, const Execution&) {
          return laplace.directions(mode);
        });
      });
}

}  // namespace
}  // namespace gmacs::bindings

PYBIND11_MODULE(GMACS_MODULE, module) {
  gmacs::ad::prepare();
  module.def("has_avx2", gmacs::bindings::has_avx2);
  gmacs::bindings::bind_model(module);
  gmacs::bindings::bind_formula(module);
  gmacs::bindings::bind_evaluation(module);
  gmacs::bindings::bind_future(module);
  gmacs::bindings::bind_tape(module);
  gmacs::bindings::bind_laplace(module);
}
