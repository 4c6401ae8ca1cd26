// C++ classes for Python that no call can reach half made.
#pragma once

#include <pybind11/pybind11.h>

#include <memory>
#include <string>

namespace gmacs::bindings {

namespace py = pybind11;

// A class whose only instances are those that the function `name` returns. Given a constructor,
// pybind11 would let `__new__` make one with nothing inside, and abort when one is pickled.
template <class Class, class Make, class... Arguments>
auto made_by(py::module_& module, const std::string& name, Make make, Arguments... arguments) {
  const py::custom_type_setup no_constructor(
      [](PyHeapTypeObject* type) { type->ht_type.tp_flags |= Py_TPFLAGS_DISALLOW_INSTANTIATION; });
  py::class_<Class, std::shared_ptr<Class>> bound(module, ("_" + name).c_str(), py::module_local(),
                                                  py::is_final(), no_constructor);
  bound.def("__reduce__", [](const Class&) { throw py::type_error("cannot be pickled"); });
  module.def(name.c_str(), make, arguments...);
  return bound;
}

// Bound directly, a method would take None for a null `this`.
template <class Method>
struct Checked;

template <class Result, class Class, class... Arguments>
struct Checked<Result (Class::*)(Arguments...)> {
  template <class Method>
  static auto of(Method method) {
    return [method](Class& self, Arguments... arguments) { return (self.*method)(arguments...); };
  }
};

template <class Result, class Class, class... Arguments>
struct Checked<Result (Class::*)(Arguments...) const> : Checked<Result (Class::*)(Arguments...)> {};

template <class Method>
auto checked(Method method) {
  return Checked<Method>::of(method);
}

}  // namespace gmacs::bindings
