"""Prints the types of all that the page sends and is sent, so that a field renamed in Python fails the page's check."""

import json

import msgspec

from monitor.storage.notes import Change
from monitor.views.charts import Chart, Ecg
from monitor.views.live import About, Frame, Request


def spelled(schema):
    if "$ref" in schema:
        return schema["$ref"].rpartition("/")[2]
    if "anyOf" in schema:
        return f"({' | '.join(map(spelled, schema['anyOf']))})"
    if "enum" in schema:
        return " | ".join(map(json.dumps, schema["enum"]))
    if "prefixItems" in schema:
        return f"[{', '.join(map(spelled, schema['prefixItems']))}]"
    if "properties" in schema:
        return "{" + "; ".join(f"{name}: {spelled(each)}" for name, each in schema["properties"].items()) + "}"
    if schema["type"] == "object":
        return f"Record<string, {spelled(schema['additionalProperties'])}>"
    return f"{spelled(schema['items'])}[]" if schema["type"] == "array" else schema["type"].replace("integer", "number")


if __name__ == "__main__":
    (chart, request, *_), named = msgspec.json.schema_components([Chart, Request, About, Frame, Change, Ecg])
    for name, schema in (named | {"Chart": chart, "ScreenRequest": request}).items():
        print(f"type {name} = {spelled(schema)};")
