"""Runs moto on loopback, with what its CloudFormation, EventBridge and Lambda lack for revoker's template.

    server.py PORT FUNCTIONS_PORT

moto still evaluates the template and answers every call. Where it would run a function in Docker, it posts the
event to http://127.0.0.1:FUNCTIONS_PORT/NAME.
"""
import copy
import http.client
import json
import sys
from typing import Any

from moto import server
from moto.awslambda.models import LambdaFunction
from moto.cloudformation import parsing
from moto.cloudformation.exceptions import ValidationError
from moto.cloudformation.models import Stack
from moto.events.models import Rule
from moto.sns.models import sns_backends

import resources

Json = dict[str, Any]

moto_clean_json = parsing.clean_json
moto_parameters = vars(Stack)["parameter_list"]
moto_send_to_targets = Rule.send_to_targets


def clean_json(node: Any, stack: Any) -> Any:
    """Takes AWS::NoValue out of lists too."""
    value = moto_clean_json(node, stack)
    if isinstance(value, list):
        return [item for item in value if item is not None]
    return value


def resource_class_from_type(kind: str) -> Any:
    """Fails where moto would warn, and leave the resource out."""
    if kind in resources.MAKERS:
        return resources.Resource
    if kind not in parsing.get_model_map():
        raise ValidationError(message=f"moto cannot make {kind}; add it to test/moto/resources.py")
    return parsing.get_model_map()[kind]


def stack_parameters(stack: Any) -> list[Json]:
    """Gives a list with commas, as CloudFormation does."""
    parameters: list[Json] = moto_parameters.__get__(stack)
    for parameter in parameters:
        if isinstance(parameter["ParameterValue"], list):
            parameter["ParameterValue"] = ",".join(parameter["ParameterValue"])
    return parameters


def send_to_targets(rule: Any, event: Json, transform_input: bool = True) -> None:
    """Adds topics to the kinds of target, and InputPath for them."""
    topics = [target for target in rule.targets if target["Arn"].split(":")[2] == "sns"]
    rest = copy.copy(rule)
    rest.targets = [target for target in rule.targets if target not in topics]
    moto_send_to_targets(rest, copy.deepcopy(event), transform_input)
    if not rule.event_pattern.matches_event(event):
        return
    for target in topics:
        if "InputTransformer" in target or "Input" in target:
            raise NotImplementedError(f"add Input and InputTransformer for topics to {__file__}")
        part = event
        for key in target.get("InputPath", "$").split(".")[1:]:
            part = part[key]
        sns_backends[rule.account_id][rule.region_name].publish(message=json.dumps(part), arn=target["Arn"])


def invoke_lambda(function: Any, event: Any = None) -> tuple[str, bool, str]:
    """Returns the answer, whether it is an error, and no log."""
    connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[2]))
    connection.request("POST", "/" + function.function_name, json.dumps(event))
    response = connection.getresponse()
    return response.read().decode(), response.status != 200, ""


def main() -> None:
    resources.Resource.endpoint = f"http://127.0.0.1:{sys.argv[1]}"
    parsing.clean_json = clean_json
    parsing.resource_class_from_type = resource_class_from_type
    setattr(Stack, "parameter_list", property(stack_parameters))
    setattr(Rule, "send_to_targets", send_to_targets)
    setattr(LambdaFunction, "_invoke_lambda", invoke_lambda)
    server.main(["--host", "127.0.0.1", "--port", sys.argv[1]])


if __name__ == "__main__":
    main()
