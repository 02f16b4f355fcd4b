"""Translates a template with SAM's translator, creates it in server.py, and prints as JSON what moto then holds.

    create.py PORT TEMPLATE STACK [PARAMETER=VALUE ...]
"""
import json
import re
import sys
from pathlib import Path
from typing import Any

import boto3
from botocore.config import Config
from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator
from samtranslator.yaml_helper import yaml_parse

Json = dict[str, Any]

BUCKET, KEY = "code", "function.zip"


def connect(service: str) -> Any:
    once = Config(retries={"total_max_attempts": 1})
    return boto3.client(service, endpoint_url=f"http://127.0.0.1:{sys.argv[1]}", config=once)


def translate(path: Path, values: dict[str, str]) -> Json:
    template = yaml_parse(path.read_text())
    for_all_functions = template.get("Globals", {}).get("Function", {})
    for properties in [for_all_functions, *(r.get("Properties", {}) for r in template["Resources"].values())]:
        if "CodeUri" in properties:
            properties["CodeUri"] = f"s3://{BUCKET}/{KEY}"  # as sam deploy leaves it
    translated: Json = Translator({}, Parser()).translate(template, dict(values))
    for resource in translated["Resources"].values():
        if resource["Type"].startswith("AWS::IAM::"):
            resource["Properties"] = quote_conditions(resource["Properties"])
    return translated


def quote_conditions(node: Any, in_condition: bool = False) -> Any:
    """Writes the numbers and booleans in a policy's conditions as strings. IAM takes both, and moto only these."""
    if isinstance(node, dict):
        return {key: quote_conditions(value, in_condition or key == "Condition") for key, value in node.items()}
    if isinstance(node, list):
        return [quote_conditions(item, in_condition) for item in node]
    if in_condition and isinstance(node, int):
        return json.dumps(node)
    return node


def parameters(template: Json, given: dict[str, str]) -> list[dict[str, str]]:
    """Checks the values, which moto does not, and adds the defaults, which it would not split into lists."""
    declared = template.get("Parameters", {})
    values = {key: str(parameter["Default"]) for key, parameter in declared.items() if "Default" in parameter} | given
    for key, value in values.items():
        if key not in declared:
            sys.exit(f"the template has no parameter {key}")
        parameter = declared[key]
        for item in value.split(",") if parameter["Type"] == "CommaDelimitedList" else [value]:
            listed = item in map(str, parameter.get("AllowedValues", [item]))
            if not listed or not re.fullmatch(parameter.get("AllowedPattern", ".*"), item):
                sys.exit(f"the parameter {key} does not allow {item!r}")
    return [{"ParameterKey": key, "ParameterValue": value} for key, value in values.items()]


def describe_function(name: str, log_group: str) -> Json:
    client = connect("lambda")
    configuration = client.get_function_configuration(FunctionName=name)
    triggers = [
        {
            "QueueURL": connect("sqs").get_queue_url(QueueName=mapping["EventSourceArn"].split(":")[-1])["QueueUrl"],
            "QueueARN": mapping["EventSourceArn"],
            "BatchSize": mapping["BatchSize"],
            "ReportsFailures": "ReportBatchItemFailures" in mapping.get("FunctionResponseTypes", []),
        }
        for mapping in client.list_event_source_mappings()["EventSourceMappings"]
        if mapping["FunctionArn"] == configuration["FunctionArn"]
    ]
    variables = configuration.get("Environment", {}).get("Variables", {})
    return {
        "Name": name, "ARN": configuration["FunctionArn"], "Timeout": configuration["Timeout"], "LogGroup": log_group,
        "Variables": {key: str(value) for key, value in variables.items()}, "Triggers": triggers,
    }


def describe(name: str, template: Json) -> Json:
    client = connect("cloudformation")
    stack = client.describe_stacks(StackName=name)["Stacks"][0]
    if stack["StackStatus"] != "CREATE_COMPLETE":
        sys.exit(f"the stack is {stack['StackStatus']}")
    made = client.list_stack_resources(StackName=name)["StackResourceSummaries"]
    made = [resource for resource in made if resource.get("LogicalResourceId")]  # a false condition leaves a blank
    ids = {resource["LogicalResourceId"]: resource.get("PhysicalResourceId", "") for resource in made}
    functions = {}
    for key in ids:
        resource = template["Resources"][key]
        if resource["Type"] == "AWS::Lambda::Function":
            log_group = resource["Properties"]["LoggingConfig"]["LogGroup"]["Ref"]  # moto does not keep it
            functions[key] = describe_function(ids[key], ids[log_group])
    outputs = {output["OutputKey"]: output["OutputValue"] for output in stack.get("Outputs", [])}
    return {"Outputs": outputs, "Resources": ids, "Functions": functions}


def main() -> None:
    path, name = Path(sys.argv[2]), sys.argv[3]
    given = dict(argument.split("=", 1) for argument in sys.argv[4:])
    template = translate(path, given)
    s3 = connect("s3")
    s3.create_bucket(Bucket=BUCKET)
    s3.put_object(Bucket=BUCKET, Key=KEY, Body=b"the test runs the function")
    connect("cloudformation").create_stack(
        StackName=name, TemplateBody=json.dumps(template), Parameters=parameters(template, given),
        Capabilities=["CAPABILITY_NAMED_IAM"],
    )
    json.dump(describe(name, template), sys.stdout)


if __name__ == "__main__":
    main()
