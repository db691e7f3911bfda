/* The Python binding: checks arrays against each kernel's signature and releases the GIL. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "kernels.h"

static const KernelSet *active = &kernels_baseline;

typedef enum { IS_Number, IS_Floats, IS_Ints, IS_FloatsOut, IS_IntsOut } Kind;

/* One argument of a kernel, and its place in the kernel's struct. */
typedef struct {
    Kind kind;
    const char *name, *axes;
    size_t offset;
} Parameter;

/* The buffers that a call holds, and the axis lengths met so far, by letter. */
typedef struct {
    Py_buffer views[MAX_ARGS];
    int held;
    ptrdiff_t lengths[128];
} Call;

static int read_array(PyObject *object, const Parameter *parameter, Call *call, void *field) {
    Kind kind = parameter->kind;
    int written = kind == IS_FloatsOut || kind == IS_IntsOut;
    int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (written ? PyBUF_WRITABLE : 0);
    const char *formats = kind == IS_Ints || kind == IS_IntsOut ? "il" : "d";
    Py_buffer *view = call->views + call->held;
    if (PyObject_GetBuffer(object, view, flags) < 0) return -1;
    call->held++;
    Floats array = {view->buf, {0}}; /* Every kind of array has this layout. */
    int fits = (size_t)view->ndim == strlen(parameter->axes) && strchr(formats, view->format[0])
               && view->itemsize == (formats[0] == 'd' ? 8 : 4);
    for (int axis = 0; axis < view->ndim && fits; axis++) {
        int letter = parameter->axes[axis];
        ptrdiff_t *length = call->lengths + letter;
        array.shape[axis] = view->shape[axis];
        if (*length < 0) *length = letter <= '9' ? letter - '0' : array.shape[axis];
        fits = *length == array.shape[axis];
    }
    memcpy(field, &array, sizeof array);
    if (!fits) PyErr_Format(PyExc_ValueError, "%s has the wrong type or shape", parameter->name);
    return fits ? 0 : -1;
}

static int read_arguments(const Parameter *parameters, Py_ssize_t count, PyObject *const *objects,
                          Py_ssize_t given, Call *call, void *args) {
    call->held = 0;
    memset(call->lengths, -1, sizeof call->lengths);
    if (given != count) {
        PyErr_SetString(PyExc_TypeError, "a kernel got the wrong number of arguments");
        return -1;
    }
    for (Py_ssize_t at = 0; at < count; at++) {
        void *field = (char *)args + parameters[at].offset;
        if (parameters[at].kind != IS_Number) {
            if (read_array(objects[at], parameters + at, call, field)) return -1;
        } else if ((*(Number *)field = PyFloat_AsDouble(objects[at])) == -1 && PyErr_Occurred()) {
            return -1;
        }
    }
    return 0;
}

static PyObject *finish(Call *call, int status) {
    while (call->held) PyBuffer_Release(call->views + --call->held);
    if (status && !PyErr_Occurred()) PyErr_NoMemory();
    return status ? NULL : Py_NewRef(Py_None);
}

#define AS_PARAMETER(kernel, kind, name, axes) {IS_##kind, #name, axes, offsetof(kernel##_args, name)},
#define AS_FUNCTION(name, ARGS)                                                            \
    static PyObject *call_##name(PyObject *self, PyObject *const *objects, Py_ssize_t n) { \
        static const Parameter parameters[] = {ARGS(AS_PARAMETER, name)};                  \
        enum { COUNT = sizeof parameters / sizeof *parameters };                           \
        _Static_assert(COUNT <= MAX_ARGS, "raise MAX_ARGS");                               \
        name##_args args;                                                                  \
        Call call;                                                                         \
        int status = read_arguments(parameters, COUNT, objects, n, &call, &args);          \
        (void)self;                                                                        \
        if (!status) {                                                                     \
            Py_BEGIN_ALLOW_THREADS                                                         \
            status = active->name(&args);                                                  \
            Py_END_ALLOW_THREADS                                                           \
        }                                                                                  \
        return finish(&call, status);                                                      \
    }
KERNELS(AS_FUNCTION)

/* Takes the widest instruction set that the processor has, up to `bits`, and returns its name. */
static PyObject *choose(PyObject *self, PyObject *limit) {
    const char *name = "baseline";
    long bits = PyLong_AsLong(limit);
    (void)self;
    if (bits == -1 && PyErr_Occurred()) return NULL;
    active = &kernels_baseline;
#ifdef HAVE_X86
    if (bits >= 256 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        active = &kernels_avx2, name = "avx2";
    if (bits >= 512 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        active = &kernels_avx512, name = "avx512";
#endif
    active->prepare();
    return PyUnicode_FromString(name);
}

#define AS_METHOD(name, ARGS) {#name, (PyCFunction)(void (*)(void))call_##name, METH_FASTCALL, NULL},
static PyMethodDef methods[] = {
    KERNELS(AS_METHOD)
    {"choose", choose, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&module); }
