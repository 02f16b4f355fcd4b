"""Works out, with no network, what CloudFormation would make of a SAM template and its parameter values."""
import copy
import functools
import hashlib
import json
import re
from pathlib import Path
from typing import Any
from unittest import mock

from cfnlint.decode import cfn_yaml
from cfnlint.schema import PROVIDER_SCHEMA_MANAGER
from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator

Json = dict[str, Any]

REGION, ACCOUNT = "us-east-1", "123456789012"
NO_VALUE = object()


@functools.cache
def source(path: Path) -> Json:
    template: Json = json.loads(json.dumps(cfn_yaml.load(str(path))))
    return template


def translate(path: Path, values: dict[str, str]) -> Json:
    """Runs SAM's own translator, and fails if that tries to use the network."""
    template = copy.deepcopy(source(path))
    if "Transform" not in template:
        return template
    template["Globals"]["Function"]["CodeUri"] = "s3://bucket/code.zip"  # as sam deploy leaves it
    with mock.patch.dict("os.environ", AWS_DEFAULT_REGION=REGION), \
            mock.patch("socket.socket", side_effect=OSError) as connect, \
            mock.patch("socket.getaddrinfo", side_effect=OSError) as look_up:
        translated: Json = Translator({}, Parser()).translate(template, dict(values))
    if connect.called or look_up.called:
        raise AssertionError("the translator tried to use the network")
    return translated


@functools.cache
def replacing_properties(kind: str) -> list[str]:
    """Returns the properties whose change may replace a resource, as AWS's schema of its type has them."""
    schema = PROVIDER_SCHEMA_MANAGER.get_resource_schema(REGION, kind).schema
    paths = schema.get("createOnlyProperties", []) + schema.get("conditionalCreateOnlyProperties", [])
    return sorted({path.split("/")[2] for path in paths})


class Stack:
    """A translated template with its conditions and functions evaluated.

    A reference to a resource gives its id, which changes exactly when an update would replace the resource.
    """

    def __init__(
        self, path: Path, values: dict[str, str], name: str = "revoker", uuid: str = "1", account: str = ACCOUNT
    ) -> None:
        self.template = translate(path, values)
        self.uuid = uuid
        self.known: Json = {
            "AWS::Region": REGION, "AWS::AccountId": account, "AWS::Partition": "aws", "AWS::NoValue": NO_VALUE,
            "AWS::URLSuffix": "amazonaws.com", "AWS::StackName": name,
            "AWS::StackId": f"arn:aws:cloudformation:{REGION}:{account}:stack/{name}/{uuid}",
        }
        for key, parameter in self.template["Parameters"].items():
            value = values[key] if key in values else str(parameter["Default"])
            self.known[key] = value.split(",") if parameter["Type"] == "CommaDelimitedList" else value
        self.conditions: dict[str, bool] = self.evaluate(self.template["Conditions"])
        self.resources: dict[str, Json] = {
            key: resource for key, resource in self.template["Resources"].items()
            if "Condition" not in resource or self.conditions[resource["Condition"]]
        }
        self.properties: dict[str, Json] = {
            key: self.evaluate(resource.get("Properties", {})) for key, resource in self.resources.items()
        }
        self.outputs: dict[str, str] = {
            key: self.evaluate(output["Value"]) for key, output in self.template.get("Outputs", {}).items()
            if "Condition" not in output or self.conditions[output["Condition"]]
        }

    def of_type(self, *kinds: str) -> dict[str, Json]:
        return {key: value for key, value in self.properties.items() if self.resources[key]["Type"] in kinds}

    def ref(self, name: str) -> Any:
        """Returns a parameter's value, a resource's id, or for Resource.Attribute the id and the attribute."""
        key, dot, attribute = name.partition(".")
        if key not in self.known:
            resource = self.resources[key]
            fixed = {p: resource.get("Properties", {}).get(p) for p in replacing_properties(resource["Type"])}
            fixed = {p: value for p, value in self.evaluate(fixed).items() if value is not None}
            identity = json.dumps([self.uuid, resource["Type"], fixed])
            self.known[key] = f"{key}-{hashlib.sha256(identity.encode()).hexdigest()[:8]}"
        return f"{self.known[key]}.{attribute}" if dot else self.known[key]

    def evaluate(self, node: Any) -> Any:
        if isinstance(node, list):
            return [value for value in map(self.evaluate, node) if value is not NO_VALUE]
        if not isinstance(node, dict):
            return node
        for key, argument in node.items():
            if key == "Ref" or key.startswith("Fn::"):
                return self.call(key.removeprefix("Fn::"), argument)
        return {key: value for key in node if (value := self.evaluate(node[key])) is not NO_VALUE}

    def call(self, function: str, argument: Any) -> Any:
        if function == "If":  # the other branch may refer to a resource that does not exist
            return self.evaluate(argument[1 if self.conditions[argument[0]] else 2])
        a = self.evaluate(argument)
        match function:
            case "Ref":
                return self.ref(a)
            case "GetAtt":
                return self.ref(".".join(a))
            case "Sub":
                return self.substitute(a, {}) if isinstance(a, str) else self.substitute(*a)
            case "Join":
                return a[0].join(a[1])
            case "Split":
                return a[1].split(a[0])
            case "Select":
                return a[1][int(a[0])]
            case "Equals":
                return a[0] == a[1]
            case "Not":
                return not a[0]
            case "Or":
                return any(a)
        raise NotImplementedError(f"add Fn::{function} to {__file__}")

    def substitute(self, text: str, variables: Json) -> str:
        return re.sub(r"\$\{(.+?)}", lambda m: str(variables[m[1]] if m[1] in variables else self.ref(m[1])), text)
