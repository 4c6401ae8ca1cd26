// Fills a Model from nested Python dictionaries and sequences.
#pragma once

#include <pybind11/pybind11.h>

#include <cstddef>
#include <memory>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "check_model.hpp"

namespace gmacs::bindings {

namespace py = pybind11;

class DictReader {
 public:
  // A field that is absent keeps its default.
  template <class Item>
  void operator()(const char* name, Item& item) {
    if (PyObject* found = PyDict_GetItemString(dict_.ptr(), name)) {
      fill(py::reinterpret_borrow<py::object>(found), item, *room_);
      ++used_;
    }
  }

  // `room` is how many more bytes may be filled: lists that share their items can describe far
  // more than they hold.
  template <class Item>
  static void fill(const py::handle& source, Item& item, std::size_t& room) {
    if constexpr (std::is_arithmetic_v<Item> || std::is_same_v<Item, std::string>) {
      item = source.cast<Item>();
      if constexpr (std::is_same_v<Item, int>) {
        require(item >= none && item <= 1'000'000'000, "an index or a count is out of range");
      }
    } else {
      if (!py::isinstance<py::dict>(source)) throw py::type_error("expected a dictionary");
      DictReader reader(py::reinterpret_borrow<py::dict>(source), room);
      item.fields(reader);
      require(reader.used_ == reader.dict_.size(), "unknown field in the model");
    }
  }

  template <class Item>
  static void fill(const py::handle& source, std::vector<Item>& items, std::size_t& room) {
    const auto sequence = source.cast<py::sequence>();
    const std::size_t size = sequence.size();
    require(size <= room / sizeof(Item), "the model is too large");
    room -= size * sizeof(Item);
    items.resize(size);
    for (std::size_t i = 0; i < size; ++i) fill(py::object(sequence[i]), items[i], room);
  }

 private:
  DictReader(py::dict dict, std::size_t& room) : dict_(std::move(dict)), room_(&room) {}

  py::dict dict_;
  std::size_t* room_;
  std::size_t used_ = 0;
};

inline std::shared_ptr<Model> read_model(const py::dict& description) {
  auto model = std::make_shared<Model>();
  std::size_t room = 2'000'000'000;
  DictReader::fill(description, *model, room);
  check_model(*model);
  return model;
}

}  // namespace gmacs::bindings
