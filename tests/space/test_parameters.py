import os
import pickle

import numpy as np
import pytest
from pydantic import ValidationError

from metasweep.parameters import without_inputs
from metasweep.space.parameters import SpaceParameters
from metasweep.spec.validation import explain
from tests.space.operators import matrices, replicates, write

PONDS = "pond,x,y,Ha,depth,pH|mill,0,0,2,1.5,7|east,1,0,3,2.5,|far,5,5,1,4,6"


def read(text=None, network=None, context=None, **parameters):
    if text is not None:
        network = {"file": write("links.csv", text)} | (network or {})
    return SpaceParameters.model_validate(parameters | {"network": network}, context=context)


def refusal(*arguments, **parameters):
    with pytest.raises(ValidationError) as caught:
        read(*arguments, **parameters)
    where, message = explain(caught.value, SpaceParameters)
    return f"{'.'.join(where)}: {message}"


def weights_of(parameters):
    """With the sources as rows."""
    return matrices(parameters.space.neighbour_sum(replicates(1)), parameters.space.size)[0].T.tolist()


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("from,to|a,b|b,c", "a b c"),
        ("To;From|c;b|b;a", "a b c"),
        ("a,b|b,c", "a b c"),
        ("1,2,|2,3,|3,2,|2,1,", "1 2 3"),
        ("site1,site2|site2,site3", "site1 site2 site3"),
        ("from,to|pond 10,pond 9|pond 9,pond 1", "pond 1 pond 9 pond 10"),
        ("0 1|1 2|1 0|2 1", "0 1 2"),
        ("i,j|1,2|02,3.0|2,1|3,2", "1 2 3"),
        (",source,target|0,a,b|1,b,c", "a b c"),
        ('"","V1","V2"|"1","a","b"|"2","b","c"', "a b c"),
        ("Source,Target,Type,Id|a,b,Undirected,0|b,c,Undirected,1", "a b c"),
        ("from,to|a,b|b,a|b,c|c,b", "a b c"),
        ("from,to,weight|a,b,1|b,c,1|a,c,0", "a b c"),
        (",a,b,c|a,0,1,0|b,1,0,1|c,0,1,0", "a b c"),
        ("from,c,a,b|a,0,0,1|b,1,1,0|c,0,0,1", "a b c"),
        (",0,1,2|0,0,1,0|1,1,0,1|2,0,1,0", "0 1 2"),
        ('"","X7","X8","X9"|"7",0,1,0|"8",1,0,1|"9",0,1,0', "7 8 9"),
        ("a,0,1,0|b,1,0,1|c,0,1,0", "a b c"),
    ],
)
def test_three_patches_in_a_row_as_people_save_them(text, names):
    parameters = read(text)
    assert weights_of(parameters) == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    assert " ".join(parameters.space.names) == names
    assert not parameters.warnings()


@pytest.mark.parametrize("header", ["", "0,1,2,3|", "a,b,c,d|", "V1,V2,V3,V4|"])
def test_the_rows_of_a_matrix_are_the_sources(header):
    parameters = read(header + "0,2,0,0|0,0,3,0|0,0,5,1|4,0,0,0")
    assert weights_of(parameters) == [[0, 2, 0, 0], [0, 0, 3, 0], [0, 0, 5, 1], [4, 0, 0, 0]]
    assert "rows are the sources; 1 from a patch to itself" in parameters.notes()[0]


def test_options_settle_what_is_ambiguous():
    assert weights_of(read("1,2,5|2,3,6|3,1,7", {"layout": "links"})) == [[0, 5, 7], [5, 0, 6], [7, 6, 0]]
    assert weights_of(read("1,2,5|2,3,6|3,1,7", {"layout": "matrix"})) == [[1, 2, 5], [2, 3, 6], [3, 1, 7]]
    assert weights_of(
        read("up,down,km|a,b,3", {"source": "down", "target": "up", "weight": "km", "directed": True})
    ) == [
        [0, 0],
        [3, 0],
    ]
    assert weights_of(read("from,to,km|a,b,3", {"weight": "none"})) == [[0, 1], [1, 0]]
    assert weights_of(read(",a,b|a,,2|b,,", {"directed": False})) == [[0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to|a,b|a,b", "line 3: a link is repeated, and counts once"),
        ("from,to|a,b|b,a|b,c", "only some links are listed in both directions"),
        ("from,to|1,2|2,4", "only 3 of the numbers 1 to 4"),
        ("from,to|1,2|2,3|3,4?", "line 4: '4?' is taken as a patch, though most are numbers"),
        ("from,to|Far,b|Far.,c", "'Far' and 'Far.' are taken as two patches"),
        ("from,to|Mill,b|mill,c", "'Mill' and 'mill' are taken as two patches"),
        (",a,b|a,0,2|b,0,0", "only one triangle"),
    ],
)
def test_what_is_probably_not_meant_gets_a_warning(text, warning):
    assert warning in " ".join(read(text).warnings())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,weight|a,b,1|b,c,-2", "line 3: the weight from 'b' to 'c' is negative"),
        ("from,to,weight|a,b,1|b,c,", "line 3: the weight ('weight') is missing"),
        ("from,to,weight|a,b,1|b,c,high|c,d,2", "line 3: 'high' in 'weight' is not a number"),
        ("from,to,weight|a,b,1|a,b,2", "lines 2, 3: the link from 'a' to 'b' is repeated with different weights"),
        ("from,to,weight|a,b,1|b,a,2", "has another weight in the other direction; if that is meant, give directed"),
        ("from,to|a,b|c,", "line 3: 'to' names no patch"),
        ("from,to|a,b|from,to|b,c", "line 3: repeats the header"),
        ("from,to,distance|a,b,3", "'distance' could be the links' weights"),
        ("up,down|a,b|b,c", "could be the header or the first link"),
        ("0,1,0|1,0,1|0,1,0", "could be a table of links or a matrix"),
        ("0,1,2|0,1,0|1,0,1|0,1,0", "could be a table of links or a matrix"),
        ("0,1,0,1|1,0,1,0", "is no square matrix"),
        (",a,b,c,x|a,0,1,0,0|b,1,0,1,0|c,0,1,0,0|d,0,0,0,0", "the column 'x' has no row of that name"),
        (",a,b,c|a,0,1,0|b,1,0,-1|c,0,1,0", "line 3: the weight from 'b' to 'c' is negative"),
        ("0,2,3,4,5|2,0,1,1,1|3,1,0,1,1|4,1,1,0,1", "is no square matrix"),
        ("site1,site2|site3,site4", "could be the header or the first link"),
        ("name|a|b", "has one column"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(text, message):
    assert message in refusal(text)


def test_patches_beside_a_network_may_have_no_links():
    assert weights_of(read("from,to|1,3", patches=3)) == weights_of(read("from,to|0,2", patches=3))
    assert "numbered 0 to 3" in read("from,to|0,2", patches=4).notes()[0]
    assert "line 3: '5' is not a patch: there are 4 patches, numbered 1 to 4" in refusal("from,to|1,2|2,5", patches=4)


def test_links_join_a_landscape_by_name():
    write("ponds.csv", PONDS)
    parameters = read("from,to|far,mill", landscape="ponds.csv")
    assert parameters.space.names == ["mill", "east", "far"]
    assert weights_of(parameters) == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]
    assert set(parameters.inputs()) == {"ponds.csv", "links.csv"}
    assert "line 3: 'west' is not a patch in 'pond'" in refusal("from,to|far,mill|mill,west", landscape="ponds.csv")
    assert "line 2: '1' is not a patch in 'pond'" in refusal("from,to|1,2", landscape="ponds.csv")
    matrix = "0,0,1|0,0,0|1,0,0", {"layout": "matrix"}
    assert "the matrix has no labels" in refusal(*matrix, landscape="ponds.csv")
    assert weights_of(read(*matrix, landscape={"file": "ponds.csv", "id": "none"})) == weights_of(parameters)


def test_a_patch_that_is_left_out_takes_its_links_with_it():
    landscape = {"file": write("ponds.csv", PONDS.replace("east,1", "east,")), "skip_invalid": True}
    parameters = read("from,to|far,mill|east,far", landscape=landscape)
    assert weights_of(parameters) == [[0, 1], [1, 0]]
    assert "left out 1 link(s)" in parameters.warnings()[-1]
    assert parameters.space.column("pH", replicates(1)).tolist() == [[7, 6]]


def test_a_landscape_offers_its_numeric_columns():
    space = read(landscape=write("ponds.csv", PONDS)).space
    assert space.column_names == ["area", "x", "y", "Ha", "depth"]
    assert space.column("area", replicates(1, 2)).tolist() == [[2, 3, 1]]
    assert space.column("pH", replicates(1)) is None
    assert "line 3: 'pH' has no value" in space.column_fault("pH")
    drawn = read(landscape={"generator": "scattered", "patches": 4, "areas": [1, 2]}).space
    areas = drawn.column("area", replicates(1, 2, 1))
    assert (areas[0] == areas[2]).all() and (areas[0] != areas[1]).all()


def test_identity_is_the_content():
    plain = read("from,to|a,b|b,c").identity()
    assert plain == read(",a,b,c|a,0,1,0|b,1,0,1|c,0,1,0", boundary="absorbing", neighbours=8).identity()
    assert plain != read("from,to|a,b|b,c", {"directed": True}).identity()
    assert read(patches=3, boundary="absorbing").identity() == {"patches": 3, "boundary": "dissipative"}
    texts = PONDS, PONDS.replace(",", ";"), PONDS.replace("2.5", "2.6")
    first, same, deeper = (read(landscape=write(f"{n}.csv", text)).identity() for n, text in enumerate(texts))
    assert first == same != deeper


def test_files_are_read_once_travel_in_the_pickle_and_are_not_needed_to_describe():
    context, given = {}, {"network": write("links.csv", "from,to|far,mill"), "landscape": write("ponds.csv", PONDS)}
    first = read(**given, context=context)
    os.remove("links.csv"), os.remove("ponds.csv")
    assert weights_of(pickle.loads(pickle.dumps(read(**given, context=context)))) == weights_of(first)
    token = without_inputs.set(True)
    try:
        unread = read(**given)
    finally:
        without_inputs.reset(token)
    unread.space.check("normal")
    assert (unread.space.size, unread.inputs(), unread.notes()) == (0, {}, [])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"rows": 3}, "rows: a grid needs both"),
        ({"rows": 3, "columns": 3, "patches": 9}, "patches: give patches for a chain"),
        ({"rows": 2000, "columns": 2000}, "rows: 4,000,000 patches are more than the limit"),
        ({"rows": 2, "columns": 2, "network": "links.csv"}, "rows: give rows and columns for a grid, or a network"),
        ({"network": "absent.csv"}, "network: "),
        ({"network": {"generator": "complete"}}, "network: the generator needs 'patches'"),
        (
            {"network": {"generator": "complete", "patches": 3}, "patches": 4},
            "patches: gives 4 patches, but the network",
        ),
        ({"network": {"generator": "smallworld"}}, "Did you mean 'small-world'?"),
        ({"network": {"generator": "random", "patches": 5}}, "network.generator: a random network needs 'degree'"),
        ({"network": {"generator": "random", "patches": 5, "degree": 5}}, "too many for 5 patches"),
        ({"network": {"generator": "random", "patches": 10**6, "degree": 11}}, "limit of 10,000,000 links"),
        ({"network": {"generator": "scale-free", "patches": 9, "degree": 3}}, "network.degree: must be 2, 4, 6"),
        ({"network": {"generator": "complete", "degree": 3}}, "network.degree: has no meaning"),
    ],
)
def test_parameters_that_cannot_stand_together_name_their_key(parameters, message):
    assert message in refusal(**parameters)


def test_every_parameter_is_described():
    assert all(own["description"] for own in SpaceParameters.model_json_schema()["properties"].values())
    assert np.array_equal(read(rows=2, columns=2).space.positions(0), [[1, 1], [2, 1], [1, 2], [2, 2]])
