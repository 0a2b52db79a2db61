import json
import math
import pkgutil

from asyncua import ua

from dcsblocks.blocks import library
from tests.blocks.controllers import CONTROLLERS
from tests.engine.test_compiled import OTHERS
from tests.gateway.rig import make_image, serving

POINTS = OTHERS + "".join(f"    C{name}: {{{text}, pv: N.PV}}\n" for name, text in CONTROLLERS.items())
POINTS += """\
    N: {type: NUMERIC, pv: 1, ptdesc: A number}
    AI2: {type: AI, datatype: int16}
    AO: {type: AO}
    AM: {type: AUTOMAN, x1: N.PV}
    OS: {type: ORSEL, x1: CPID.OP, x2: CSMITH.OP, select: LOW}
    RS: {type: RAMPSOAK, segments: [{to: 60, ramp: 2min}]}
    RC: {type: RATIOCTL, x1: N.PV, x2: N.PV}
    SR: {type: SPLITRNG, x1: N.PV}
    SU: {type: SUMMER, x1: N.PV}
    SW: {type: SWITCH, x1: N.PV}
    TP: {type: TPO, cycle: 10s}
"""


async def test_every_parameter_of_every_block_type_reads_as_its_data_type(tmp_path):
    async with serving(make_image(tmp_path, POINTS)) as rig:
        tags, types, descriptions = [
            await rig.node(f"SYSTEM.{name}").read_value() for name in ("Tags", "BlockTypes", "Descriptions")
        ]
        assert set(types) >= {module.name.upper() for module in pkgutil.iter_modules(library.__path__)}
        assert ("N", "NUMERIC", "A number") in zip(tags, types, descriptions, strict=True)
        layout = rig.image.layout
        fields = [
            (point, field)
            for point in layout.points.values()
            for field in layout.kind(point).parameters.values()
        ]
        nodes = [rig.node(f"{point.tag}.{field.name.upper()}") for point, field in fields]
        values = await rig.client.read_attributes(nodes)
        kinds = await rig.client.read_attributes(nodes, ua.AttributeIds.DataType)
    texts = {}
    for (point, field), node, found, kind in zip(fields, nodes, values, kinds, strict=True):
        name, value, held = node.nodeid.Identifier, found.Value.Value, rig.image.get(point, field)
        if value is None:
            assert found.StatusCode.name == "Bad" and (math.isnan(held) or field.name == "pv"), name
            continue
        assert found.Value.VariantType.value == kind.Value.Value.Identifier, name
        if field.code:
            assert value == held or (math.isnan(value) and math.isnan(held)), name
        else:
            texts[name] = value
    assert not [text for text in texts.values() if "<" in text.partition("sin")[0] or text in ("None", "()")]
    assert json.loads(texts["G.TABLE"]) == [[0, 0], [30, 70], [100, 100]]
    assert json.loads(texts["RS.SEGMENTS"]) == [{"to": 60, "ramp": 120, "soak": 0}]
    assert (texts["AI2.DATATYPE"].lower(), texts["AI.DATATYPE"], texts["AI.ORDER"]) == ("int16", "", "ABCD")
