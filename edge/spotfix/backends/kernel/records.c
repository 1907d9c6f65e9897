/* spotfix._records: turns Scan objects into the kernel's structs, and its structs into Fix objects.
 *
 * In Python these two copies would take a quarter as long as the tracking between them. The kernel
 * itself is called through cffi; see __init__.py. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "spotfix.h"

/* A class with __slots__, and the descriptor of each of its FIELDS. The enums give their order. */
typedef struct {
    PyTypeObject *type;
    PyObject *names;
    PyObject *descriptors[10];
} record_class;

enum { SCAN_TIME, SCAN_CELLS };
enum { RADIO, MCC, MNC, AREA, CELL, CHANNEL, CODE, DBM, TA, SERVING };
enum { FIX_TIME, LAT, LON, ACCURACY, SPEED, HEADING, SOURCE, REASON, FIX_FIELDS };

static record_class scan_class, cell_class, fix_class;
static PyObject *radio_numbers, *sources, *reasons, *check_event;

static PyObject *get_field(const record_class *class, PyObject *record, int field)
{
    PyObject *descriptor = class->descriptors[field];
    if (Py_TYPE(record) != class->type)
        return PyObject_GetAttr(record, PyTuple_GET_ITEM(class->names, field));
    return Py_TYPE(descriptor)->tp_descr_get(descriptor, record, (PyObject *)class->type);
}

/* The readers below return 0 if the field is not one that `check_event` allows. */

/* None becomes `unknown`, which is also the largest value. */
static int read_whole(PyObject *cell, int field, uint64_t unknown, uint64_t *out)
{
    PyObject *value = get_field(&cell_class, cell, field);
    *out = unknown;
    if (value && value != Py_None && !PyLong_Check(value)) Py_SETREF(value, PyNumber_Index(value));
    if (!value) return 0;
    if (value != Py_None) *out = PyLong_AsUnsignedLongLong(value);
    int failed = value != Py_None && *out == UINT64_MAX && PyErr_Occurred();
    Py_DECREF(value);
    return !failed && *out <= unknown;
}

static int read_level(PyObject *cell, float *out)
{
    PyObject *value = get_field(&cell_class, cell, DBM);
    if (!value) return 0;
    *out = value == Py_None ? 0.0f : (float)PyFloat_AsDouble(value);
    Py_DECREF(value);
    return *out != -1.0f || !PyErr_Occurred();
}

static int read_radio(PyObject *cell, uint8_t *out)
{
    PyObject *value = get_field(&cell_class, cell, RADIO);
    PyObject *number = value ? PyDict_GetItemWithError(radio_numbers, value) : NULL;
    Py_XDECREF(value);
    if (number) *out = (uint8_t)PyLong_AsLong(number);
    return number != NULL;
}

static int read_serving(PyObject *cell, uint8_t *out)
{
    PyObject *value = get_field(&cell_class, cell, SERVING);
    int serving = value ? PyObject_IsTrue(value) : -1;
    Py_XDECREF(value);
    *out = serving > 0;
    return serving >= 0;
}

static int read_cell(PyObject *cell, char *out)
{
    spotfix_cell packed;
    uint64_t mcc, mnc, area, channel, code, ta;
    memset(&packed, 0, sizeof packed);
    if (!PyObject_TypeCheck(cell, cell_class.type)) return 0;
    if (!(read_radio(cell, &packed.radio) && read_whole(cell, MCC, SPOTFIX_NO_U16, &mcc) &&
          read_whole(cell, MNC, SPOTFIX_NO_U16, &mnc) &&
          read_whole(cell, AREA, SPOTFIX_NO_U32, &area) &&
          read_whole(cell, CELL, SPOTFIX_NO_ID, &packed.cell) &&
          read_whole(cell, CHANNEL, SPOTFIX_NO_U32, &channel) &&
          read_whole(cell, CODE, SPOTFIX_NO_U16, &code) && read_level(cell, &packed.dbm) &&
          read_whole(cell, TA, SPOTFIX_NO_U16, &ta) && read_serving(cell, &packed.serving)))
        return 0;
    packed.mcc = (uint16_t)mcc;
    packed.mnc = (uint16_t)mnc;
    packed.area = (uint32_t)area;
    packed.channel = (uint32_t)channel;
    packed.code = (uint16_t)code;
    packed.ta = (uint16_t)ta;
    memcpy(out, &packed, sizeof packed);
    return 1;
}

static int read_time(PyObject *scan, int64_t *out)
{
    PyObject *value = get_field(&scan_class, scan, SCAN_TIME);
    if (!value) return 0;
    *out = PyLong_AsLongLong(value);
    Py_DECREF(value);
    return *out != -1 || !PyErr_Occurred();
}

/* A scan's cells as an array of spotfix_cell. For a bad scan, `check_event` words the error. */
static PyObject *read_scan(PyObject *scan, int64_t *time_ms)
{
    PyObject *packed = NULL, *cells = get_field(&scan_class, scan, SCAN_CELLS);
    if (cells && !PyList_Check(cells) && !PyTuple_Check(cells)) Py_CLEAR(cells);
    if (cells) Py_SETREF(cells, PySequence_Tuple(cells));
    if (cells && read_time(scan, time_ms))
        packed = PyBytes_FromStringAndSize(NULL, PyTuple_GET_SIZE(cells) * sizeof(spotfix_cell));
    for (Py_ssize_t i = 0; packed && i < PyTuple_GET_SIZE(cells); i++) {
        char *out = PyBytes_AS_STRING(packed) + i * sizeof(spotfix_cell);
        if (!read_cell(PyTuple_GET_ITEM(cells, i), out)) Py_CLEAR(packed);
    }
    Py_XDECREF(cells);
    if (packed) return packed;
    PyErr_Clear();
    Py_XDECREF(PyObject_CallOneArg(check_event, scan));
    return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_ValueError, "cannot read %R", scan);
}

static PyObject *pack_cells(PyObject *module, PyObject *scan)
{
    int64_t time_ms;
    return read_scan(scan, &time_ms);
}

static int append(PyObject *array, const void *data, Py_ssize_t size)
{
    Py_ssize_t end = PyByteArray_GET_SIZE(array);
    if (PyByteArray_Resize(array, end + size) < 0) return 0;
    memcpy(PyByteArray_AS_STRING(array) + end, data, size);
    return 1;
}

static int append_scan(PyObject *scan, PyObject *events, PyObject *cells, PyObject *times_ms)
{
    spotfix_event event = {.kind = SPOTFIX_EVENT_SCAN};
    PyObject *packed = read_scan(scan, &event.time_ms);
    if (!packed) return 0;
    event.cell_count = (uint32_t)(PyBytes_GET_SIZE(packed) / sizeof(spotfix_cell));
    PyObject *time_ms = get_field(&scan_class, scan, SCAN_TIME);
    int done = time_ms && PyList_Append(times_ms, time_ms) == 0 &&
               append(events, &event, sizeof event) &&
               append(cells, PyBytes_AS_STRING(packed), PyBytes_GET_SIZE(packed));
    Py_XDECREF(time_ms);
    Py_DECREF(packed);
    return done;
}

static int append_other(PyObject *event, PyObject *events, PyObject *pack_other)
{
    char *data;
    Py_ssize_t size;
    PyObject *packed = PyObject_CallOneArg(pack_other, event);
    int done = packed && PyBytes_AsStringAndSize(packed, &data, &size) == 0 &&
               append(events, data, size);
    Py_XDECREF(packed);
    return done;
}

static PyObject *pack_events(PyObject *module, PyObject *arguments)
{
    PyObject *trip, *pack_other, *event, *result = NULL;
    if (!PyArg_ParseTuple(arguments, "OO", &trip, &pack_other)) return NULL;
    PyObject *events = PyByteArray_FromStringAndSize(NULL, 0), *times_ms = PyList_New(0);
    PyObject *cells = PyByteArray_FromStringAndSize(NULL, 0);
    PyObject *iterator = events && cells && times_ms ? PyObject_GetIter(trip) : NULL;
    int going = iterator != NULL;
    while (going && (event = PyIter_Next(iterator))) {
        if (PyObject_TypeCheck(event, scan_class.type))
            going = append_scan(event, events, cells, times_ms);
        else
            going = append_other(event, events, pack_other);
        Py_DECREF(event);
    }
    if (!PyErr_Occurred()) result = PyTuple_Pack(3, events, cells, times_ms);
    Py_XDECREF(iterator);
    Py_XDECREF(events);
    Py_XDECREF(cells);
    Py_XDECREF(times_ms);
    return result;
}

static PyObject *float_or_none(float value)
{
    return value < 0 ? Py_NewRef(Py_None) : PyFloat_FromDouble(value);
}

static PyObject *new_fix(PyObject *time_ms, const char *data)
{
    spotfix_fix found;
    memcpy(&found, data, sizeof found);
    int placed = found.source != SPOTFIX_SOURCE_NONE;
    PyObject *values[FIX_FIELDS] = {
        [FIX_TIME] = Py_NewRef(time_ms),
        [LAT] = placed ? PyLong_FromLong(found.position.lat_e7) : Py_NewRef(Py_None),
        [LON] = placed ? PyLong_FromLong(found.position.lon_e7) : Py_NewRef(Py_None),
        [ACCURACY] = float_or_none(placed ? found.position.accuracy_m : -1),
        [SPEED] = float_or_none(placed ? found.position.speed_mps : -1),
        [HEADING] = float_or_none(placed ? found.position.heading_deg : -1),
        [SOURCE] = Py_XNewRef(PyTuple_GetItem(sources, found.source)),
        [REASON] = Py_XNewRef(PyTuple_GetItem(reasons, found.reason)),
    };
    PyObject *fix = PyType_GenericAlloc(fix_class.type, 0);
    for (int field = 0; field < FIX_FIELDS; field++) {
        PyObject *slot = fix_class.descriptors[field];
        if (!fix || !values[field] || Py_TYPE(slot)->tp_descr_set(slot, fix, values[field]) < 0)
            Py_CLEAR(fix);
        Py_XDECREF(values[field]);
    }
    return fix;
}

static int holds_fixes(PyObject *array, Py_ssize_t count)
{
    if (PyByteArray_Check(array) && PyByteArray_GET_SIZE(array) == count * sizeof(spotfix_fix))
        return 1;
    PyErr_Format(PyExc_TypeError, "expected a bytearray of %zd fixes", count);
    return 0;
}

static PyObject *read_fix(PyObject *module, PyObject *const *arguments, Py_ssize_t count)
{
    if (count != 2) return PyErr_Format(PyExc_TypeError, "expected a time and a bytearray");
    if (!holds_fixes(arguments[1], 1)) return NULL;
    return new_fix(arguments[0], PyByteArray_AS_STRING(arguments[1]));
}

static PyObject *read_fixes(PyObject *module, PyObject *arguments)
{
    PyObject *times_ms, *array;
    if (!PyArg_ParseTuple(arguments, "O!O", &PyList_Type, &times_ms, &array)) return NULL;
    Py_ssize_t count = PyList_GET_SIZE(times_ms);
    PyObject *fixes = holds_fixes(array, count) ? PyList_New(count) : NULL;
    for (Py_ssize_t i = 0; fixes && i < count; i++) {
        const char *data = PyByteArray_AS_STRING(array) + i * sizeof(spotfix_fix);
        PyObject *fix = new_fix(PyList_GET_ITEM(times_ms, i), data);
        if (fix) PyList_SET_ITEM(fixes, i, fix);
        else Py_CLEAR(fixes);
    }
    return fixes;
}

static PyObject *import_name(const char *module_name, const char *name)
{
    PyObject *module = PyImport_ImportModule(module_name);
    PyObject *value = module ? PyObject_GetAttrString(module, name) : NULL;
    Py_XDECREF(module);
    return value;
}

static int import_class(record_class *class, const char *module_name, const char *name)
{
    PyObject *type = import_name(module_name, name);
    class->type = (PyTypeObject *)type;
    class->names = type ? PyObject_GetAttrString(type, "FIELDS") : NULL;
    for (Py_ssize_t i = 0; class->names && i < PyTuple_Size(class->names); i++) {
        assert(i < (Py_ssize_t)Py_ARRAY_LENGTH(class->descriptors));
        class->descriptors[i] = PyObject_GetAttr(type, PyTuple_GET_ITEM(class->names, i));
        if (!class->descriptors[i]) return 0;
    }
    return class->names != NULL;
}

static PyMethodDef functions[] = {
    {"pack_cells", pack_cells, METH_O, NULL},
    {"pack_events", pack_events, METH_VARARGS, NULL},
    {"read_fix", (PyCFunction)(void (*)(void))read_fix, METH_FASTCALL, NULL},
    {"read_fixes", read_fixes, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "spotfix._records", .m_size = -1, .m_methods = functions};

PyMODINIT_FUNC PyInit__records(void)
{
    int found = import_class(&scan_class, "spotfix.events", "Scan") &&
                import_class(&cell_class, "spotfix.events", "Cell") &&
                import_class(&fix_class, "spotfix.fix", "Fix") &&
                (radio_numbers = import_name("spotfix.events", "RADIO_NUMBERS")) &&
                (sources = import_name("spotfix.fix", "SOURCES")) &&
                (reasons = import_name("spotfix.reasons", "BY_NUMBER")) &&
                (check_event = import_name("spotfix.checks", "check_event"));
    return found ? PyModule_Create(&definition) : NULL;
}
