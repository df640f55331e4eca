"""MATLAB's versions and HDF5: what is found in them, and what is never followed or loaded."""

import warnings

import h5py
import numpy as np
import pytest
from channel_files import ARRAYS, CASES, LINKS, assert_clean, hdf5, mat73, read, saved
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat
from scipy.sparse import csc_array

from coopofdma import read_channel
from coopofdma.files import ChannelWarning, limits

COEFFICIENTS = ("h10", "h20", "h12", "h21")
VERSIONS = pytest.mark.parametrize("version", ["v7", "v73"])


@VERSIONS
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("double_array", [[1.1, 2.2, 3.3], [4.4, 5.5, 6.6]]),
        ("complex_array", [[1 + 2j], [2 + 4j], [4 + 8j]]),
        ("struct_scalar.data", [[1, 2], [3, 4]]),
        ("single_array", None),
        ("sparse_rec_row", None),
    ],
)
def test_what_matlab_itself_wrote(shared, version, name, expected):
    folder = shared / "data" / "matlab"
    if expected is None:  # SciPy's own reading of the version 7 twin.
        expected = loadmat(folder / "test_basic_v7.mat", variable_names=[name])[name]
        expected = expected.toarray() if name.startswith("sparse") else expected.astype(float)
    names = dict.fromkeys(COEFFICIENTS, name)
    with warnings.catch_warnings(action="ignore", category=ChannelWarning):  # It is no channel.
        path = folder / f"test_basic_{version}.mat"
        channel = read_channel(path, names=names, noise=1, transpose=True)
    assert_allclose(channel.s10.T, np.abs(expected) ** 2)


@VERSIONS
def test_matlabs_text_as_labels(shared, version):
    names = dict.fromkeys(COEFFICIENTS, "complex_array") | {"state": "char_array", "ignore": "*"}
    path = shared / "data" / "matlab" / f"test_basic_{version}.mat"
    assert read_channel(path, names=names, noise=1).state_labels == ("ab", "cd", "ef")


@VERSIONS
def test_matlabs_strings_are_listed_and_not_called_damage(shared, version):
    path = shared / "data" / "matlab" / f"test_string_{version}.mat"
    with pytest.raises(ValueError, match="nothing is named s10.*'string_scalar'"):
        read_channel(path)
    with pytest.raises(ValueError, match="string_array is a MATLAB string"):
        read_channel(path, names=dict.fromkeys(LINKS, "string_array"))


def test_cells_of_text_in_version_73_are_labels():
    with open("g.mat", "wb") as file:
        file.write(mat73(ARRAYS))
    with h5py.File("g.mat", "r+") as root:
        for word in ("dry", "damp"):
            root[f"#refs#/{word}"] = np.array([[ord(letter)] for letter in word], np.uint16)
            root[f"#refs#/{word}"].attrs["MATLAB_class"] = np.bytes_("char")
        cells = [[root["#refs#/dry"].ref, root["#refs#/damp"].ref]]
        root.create_dataset("state", data=cells, dtype=h5py.ref_dtype)
        root["state"].attrs["MATLAB_class"] = np.bytes_("cell")
    assert read_channel("g.mat").state_labels == ("dry", "damp")


def test_a_workspaces_settings_and_loop_counters_are_left_alone():
    rest = {"state": 2, "subcarriers": 2, "nSubchannels": 2, "subchannel_bw": 15e3, "tone": [1] * 9}
    assert_clean(read(saved(savemat, ARRAYS | rest | {"cfg": {"fc": 3e9}}), "g.mat"))
    with pytest.warns(ChannelWarning, match="state was not used: it is a MATLAB struct array"):
        assert_clean(read(saved(savemat, ARRAYS | {"state": np.zeros(2, "f8,f8")}), "g.mat"))


def test_gains_are_found_in_a_struct_unless_two_hold_some():
    assert_clean(read(saved(savemat, {"a": {"b": ARRAYS}, "c": {"s10": 1}}), "g.mat"))
    assert_clean(read(hdf5({f"a/b/{name}": v for name, v in ARRAYS.items()}), "g.h5"))
    two = saved(savemat, {"a": dict.fromkeys(LINKS, 1), "b": ARRAYS})
    with pytest.raises(ValueError, match="both hold gains.*--name s10=[ab].s10"):
        read(two, "g.mat")
    assert_clean(read(two, "g.mat", names={link: f"b.{link}" for link in LINKS}))
    parts = {f"h{link[1:]}_{part}": 1 for link in LINKS for part in ("re", "im")}
    assert_clean(read(saved(savemat, parts | {"b": ARRAYS}), "g.mat"))


def test_a_struct_array_is_refused_with_its_way_out():
    with pytest.raises(ValueError, match="runs is a MATLAB struct array.*vertcat"):
        read(saved(savemat, {"runs": np.ones(3, [(link, "f8") for link in LINKS])}), "g.mat")


def test_single_precision_is_squared_in_double():
    tiny = dict.fromkeys(COEFFICIENTS, np.full((2, 1), 3e-30 + 4e-30j, np.complex64))
    assert_allclose(read(saved(savemat, tiny), "g.mat", noise=1e-60).s10, 25, rtol=1e-6)


def test_more_than_two_real_axes_are_refused_with_the_shape():
    with pytest.raises(ValueError, match=r"s10 has shape \(5, 1, 2, 4\), with 3 axes"):
        read(saved(np.savez, **dict.fromkeys(LINKS, np.ones((5, 1, 2, 4)))), "g.npz")


@pytest.mark.parametrize("way", ["external link", "soft link", "virtual", "external storage"])
def test_nothing_is_read_from_another_file(way):
    with h5py.File("other.h5", "w") as other:
        other["x"] = np.ones((2, 2))
    np.ones(4).tofile("other.bin")
    with h5py.File("g.h5", "w") as root:
        root.update({name: values for name, values in ARRAYS.items() if name != "s10"})
        if way == "external link":
            root["s10"] = h5py.ExternalLink("other.h5", "/x")
        elif way == "soft link":
            root["out"], root["s10"] = h5py.ExternalLink("other.h5", "/"), h5py.SoftLink("/out/x")
        elif way == "virtual":
            layout = h5py.VirtualLayout((2, 2), float)
            layout[:] = h5py.VirtualSource("other.h5", "x", (2, 2))
            root.create_virtual_dataset("s10", layout)
        else:
            root.create_dataset("s10", (2, 2), float, external=[("other.bin", 0, 32)])
    with h5py.File("g.h5") as root:
        assert_array_equal(root["s10"], 1)  # h5py alone would follow it.
    with pytest.raises(ValueError, match="s10 (is a link|keeps its numbers in other files)"):
        read_channel("g.h5")


def test_links_and_loops_beside_the_gains_do_no_harm():
    with h5py.File("g.h5", "w") as root:
        root.update(ARRAYS)
        root.create_group("a")["up"] = root["/"]
        root["gone"] = h5py.ExternalLink("absent.h5", "/x")
        root.create_dataset("huge", (10**6, 10**6), float, chunks=(10, 10))
    assert_clean(read_channel("g.h5"))
    with pytest.raises(ValueError, match="huge has 1,000,000,000,000 entries; the limit"):
        read_channel("g.h5", names={"s10": "/huge"})


def test_structs_and_chunks_count_against_the_limit_on_bytes(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    large = dict.fromkeys(LINKS, np.zeros((2000, 10)))
    with pytest.raises(
        ValueError, match="big is a struct that cannot be read .it unpacks past the limit"
    ):
        read(saved(savemat, {"big": large}, do_compression=True), "g.mat")
    both = {"big": {"samples": large["s10"]}, "small": ARRAYS}
    assert_clean(read(saved(savemat, both, do_compression=True), "g.mat"))
    with h5py.File("g.h5", "w") as root:
        for link in LINKS:
            root.create_dataset(link, (2, 1), float, maxshape=(None, 1), chunks=(10**5, 1))
    with pytest.raises(ValueError, match="s10 unpacks to more than"):
        read_channel("g.h5")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.mat", saved(savemat, {"sim": ARRAYS}, do_compression=True)),
        ("g.mat", saved(savemat, ARRAYS, format="4")),
        ("g.mat", mat73(ARRAYS)),
        ("g.h5", hdf5(ARRAYS)),
    ],
    ids=["v7", "v4", "v7.3", "hdf5"],
)
def test_a_file_cut_short_is_called_damaged(name, content):
    with pytest.raises(ValueError, match="damaged"):
        read(content[:-9], name)


@pytest.mark.filterwarnings("error")
def test_a_workspace_with_a_string_or_a_sparse_matrix_suits_every_scipy():
    assert read_channel(CASES / "files" / "workspace.mat").shape == (5, 4)
    assert_clean(read(saved(savemat, ARRAYS | {"s21": csc_array(ARRAYS["s21"])}), "g.mat"))


@pytest.mark.parametrize("words", [b"Written by my simulator", b"\0\0 MAT", b""])
def test_a_mat_header_may_hold_any_text(words):
    for content in (saved(savemat, ARRAYS), mat73(ARRAYS)):
        assert_clean(read(words.ljust(116) + content[116:], "g.mat"))


@pytest.mark.parametrize("size", [512, 8192, 2**17])
def test_an_hdf5_user_block_may_have_any_size(size):
    with h5py.File("g.h5", "w", userblock_size=size) as root:
        root.update(ARRAYS)
    assert_clean(read_channel("g.h5"))


def test_hdf5_names_need_not_be_utf8():
    with h5py.File("g.h5", "w") as root:
        root.create_group("Zürich".encode("latin-1")).update(ARRAYS)
        root["Länge".encode("latin-1")] = np.full((2, 2), 9.0)
    with pytest.warns(ChannelWarning, match="'Länge' was not used"):
        assert_clean(read_channel("g.h5"))
    assert_array_equal(read_channel("g.h5", names={"s10": "Länge", "ignore": "*"}).s10, 9)
