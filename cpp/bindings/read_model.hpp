// Fills a Model from nested Python dictionaries and sequences.
#pragma once

#include <pybind11/pybind11.h>

#include <string>
#include <type_traits>
#include <vector>

#include "gmacs/model/model.hpp"

namespace gmacs::bindings {

namespace py = pybind11;

class DictReader {
 public:
  template <class Item>
  static void fill(const py::handle& source, Item& item) {
    if constexpr (std::is_arithmetic_v<Item> || std::is_same_v<Item, std::string>) {
      item = source.cast<Item>();
    } else {
      DictReader reader(source.cast<py::dict>());
      item.fields(reader);
      if (reader.used_ != reader.dict_.size()) throw py::value_error("unknown field in the model");
    }
  }

  template <class Item>
  static void fill(const py::handle& source, std::vector<Item>& items) {
    const auto sequence = source.cast<py::sequence>();
    items.resize(sequence.size());
    for (std::size_t i = 0; i < items.size(); ++i) fill(py::object(sequence[i]), items[i]);
  }

  // A field that is absent keeps its default.
  template <class Item>
  void operator()(const char* name, Item& item) {
    if (PyObject* found = PyDict_GetItemString(dict_.ptr(), name)) {
      fill(py::reinterpret_borrow<py::object>(found), item);
      ++used_;
    }
  }

 private:
  explicit DictReader(py::dict dict) : dict_(std::move(dict)) {}

  py::dict dict_;
  std::size_t used_ = 0;
};

}  // namespace gmacs::bindings
