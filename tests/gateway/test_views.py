from asyncua import ua

from tests.gateway.rig import ask, make_image, node_id, serving


async def test_a_point_tells_its_type_wires_period_and_modes(rig):
    point = await rig.client.nodes.objects.get_child(["2:Points", "2:PC1"])
    told = [
        await (await point.get_child(f"2:{name}")).read_value() for name in ("BlockType", "Wires", "Period")
    ]
    assert told == ["PID", ["PV=PT1.PV"], 1000]
    assert await rig.node("N1.Wires").read_value() == []
    kind = await rig.client.nodes.base_object_type.get_child("2:PID")
    assert await point.read_type_definition() == kind.nodeid
    names = await (await point.get_child(["2:MODE", "0:EnumStrings"])).read_value()
    assert [name.Text for name in names] == ["MAN", "AUTO", "CAS"]
    assert (await rig.client.get_namespace_array())[2] == "urn:dcsblocks:points"


async def test_every_node_agrees_with_the_reference_that_leads_to_it(rig):
    wanted = [ua.AttributeIds.BrowseName, ua.AttributeIds.NodeClass, ua.AttributeIds.Value]
    parents, seen = [rig.node("PC1"), rig.node("PC1.SP"), rig.node("PC1.MODE"), rig.node("Points")], set()
    for parent in parents:
        for reference in await parent.get_children_descriptions():
            child = rig.client.get_node(reference.NodeId)
            name, node_class, value = await child.read_attributes(wanted)
            assert (name.Value.Value, node_class.Value.Value) == (reference.BrowseName, reference.NodeClass)
            assert value.StatusCode.name in ("Good", "Bad") or reference.NodeClass == ua.NodeClass.Object
            assert await child.get_parent() == parent
            seen.add(reference.NodeId.Identifier)
    assert {"PC1.PVHITP", "PC1.SP.EURange", "SYSTEM"} <= seen


async def test_a_long_folder_comes_in_pages(tmp_path):
    tags = [f"N{number:04}" for number in range(1200)]
    async with serving(make_image(tmp_path, "".join(f"\n  {tag}: {{type: NUMERIC}}" for tag in tags))) as rig:
        children = await rig.node("Points").get_children()
        assert [child.nodeid.Identifier for child in children] == [*tags, "SYSTEM"]
        asked = [ua.BrowseDescription(node_id("Points"))]
        (page,) = (
            await ask(rig.client, "Browse", NodesToBrowse=asked, RequestedMaxReferencesPerNode=7)
        ).Results
        assert len(page.References) == 7
        for expected in ("Good", "BadContinuationPointInvalid"):
            tokens = [page.ContinuationPoint]
            released = await ask(
                rig.client, "BrowseNext", ContinuationPoints=tokens, ReleaseContinuationPoints=True
            )
            assert released.Results[0].StatusCode.name == expected
