"""The types of resource that moto's CloudFormation cannot make. Each is made through moto's API for its service.

A resource's properties go to that API as they are, wherever the two agree, so botocore refuses a wrong one.
"""
import functools
import json
from typing import Any, Callable

import boto3
from moto.cloudformation.exceptions import ValidationError

Json = dict[str, Any]
# A maker takes a client, a name and the properties. It returns the attributes, with the value of Ref as "Ref".
Maker = Callable[[Any, str, Json], Json]


def secret(client: Any, name: str, properties: Json) -> Json:
    recipe = properties.pop("GenerateSecretString")
    value = json.loads(recipe.pop("SecretStringTemplate"))
    key = recipe.pop("GenerateStringKey")
    value[key] = client.get_random_password(**recipe)["RandomPassword"]
    return {"Ref": client.create_secret(**{"Name": name, **properties}, SecretString=json.dumps(value))["ARN"]}


def api(client: Any, name: str, properties: Json) -> Json:
    api_id = client.create_api(Name=name, ProtocolType="HTTP")["ApiId"]
    client.reimport_api(ApiId=api_id, Body=json.dumps(properties["Body"]))
    return {"Ref": api_id}


def stage(client: Any, name: str, properties: Json) -> Json:
    return {"Ref": client.create_stage(**properties)["StageName"]}


def schedule_group(client: Any, name: str, properties: Json) -> Json:
    properties.setdefault("Name", name)
    return {"Ref": properties["Name"], "Arn": client.create_schedule_group(**properties)["ScheduleGroupArn"]}


def schedule(client: Any, name: str, properties: Json) -> Json:
    properties.setdefault("Name", name)
    return {"Ref": properties["Name"], "Arn": client.create_schedule(**properties)["ScheduleArn"]}


def alarm(client: Any, name: str, properties: Json) -> Json:
    properties.setdefault("AlarmName", name)
    client.put_metric_alarm(**properties)
    return {"Ref": properties["AlarmName"]}


def dashboard(client: Any, name: str, properties: Json) -> Json:
    properties.setdefault("DashboardName", name)
    client.put_dashboard(**properties)
    return {"Ref": properties["DashboardName"]}


def metric_filter(client: Any, name: str, properties: Json) -> Json:
    request = lower_first(properties)
    request["metricTransformations"] = [lower_first(item) for item in request["metricTransformations"]]
    client.put_metric_filter(filterName=name, **request)
    return {"Ref": name}


def lower_first(properties: Json) -> Json:
    return {key[0].lower() + key[1:]: value for key, value in properties.items()}


def invoke_config(client: Any, name: str, properties: Json) -> Json:
    client.put_function_event_invoke_config(**properties)
    return {"Ref": name}


def trigger(client: Any, name: str, properties: Json) -> Json:
    """Is made disabled: moto would call the function inside SendMessage, and ignore the failures that it reports."""
    if not properties.pop("Enabled", True):
        raise NotImplementedError("a disabled trigger could not be told from the others")
    return {"Ref": client.create_event_source_mapping(**properties, Enabled=False)["UUID"]}


def subscription(client: Any, name: str, properties: Json) -> Json:
    if properties["Protocol"] in ("http", "https"):
        raise NotImplementedError("moto would call this subscriber's address")
    request = {key: properties.pop(key) for key in ("TopicArn", "Protocol", "Endpoint")}
    attributes = {key: value if isinstance(value, str) else json.dumps(value) for key, value in properties.items()}
    return {"Ref": client.subscribe(**request, Attributes=attributes)["SubscriptionArn"]}


def topic_policy(client: Any, name: str, properties: Json) -> Json:
    policy = json.dumps(properties["PolicyDocument"])
    for topic in properties["Topics"]:
        client.set_topic_attributes(TopicArn=topic, AttributeName="Policy", AttributeValue=policy)
    return {"Ref": name}


def queue_policy(client: Any, name: str, properties: Json) -> Json:
    for queue in properties["Queues"]:
        client.set_queue_attributes(QueueUrl=queue, Attributes={"Policy": json.dumps(properties["PolicyDocument"])})
    return {"Ref": name}


MAKERS: dict[str, tuple[str, Maker]] = {
    "AWS::ApiGatewayV2::Api": ("apigatewayv2", api),
    "AWS::ApiGatewayV2::Stage": ("apigatewayv2", stage),
    "AWS::CloudWatch::Alarm": ("cloudwatch", alarm),
    "AWS::CloudWatch::Dashboard": ("cloudwatch", dashboard),
    "AWS::Lambda::EventInvokeConfig": ("lambda", invoke_config),
    "AWS::Lambda::EventSourceMapping": ("lambda", trigger),
    "AWS::Logs::MetricFilter": ("logs", metric_filter),
    "AWS::Scheduler::Schedule": ("scheduler", schedule),
    "AWS::Scheduler::ScheduleGroup": ("scheduler", schedule_group),
    "AWS::SecretsManager::Secret": ("secretsmanager", secret),
    "AWS::SNS::Subscription": ("sns", subscription),
    "AWS::SNS::TopicPolicy": ("sns", topic_policy),
    "AWS::SQS::QueuePolicy": ("sqs", queue_policy),
}


@functools.cache
def connect(service: str, endpoint: str, region: str) -> Any:
    return boto3.client(service, endpoint_url=endpoint, region_name=region)


class Resource:
    """One of MAKERS, with the methods that moto's CloudFormation calls."""

    endpoint = ""

    def __init__(self, attributes: Json) -> None:
        self.attributes = attributes
        self.physical_resource_id = attributes["Ref"]

    @classmethod
    def create_from_cloudformation_json(
        cls, name: str, resource: Json, account: str, region: str, **context: str
    ) -> "Resource":
        service, make = MAKERS[resource["Type"]]
        try:
            return cls(make(connect(service, cls.endpoint, region), name, resource["Properties"]))
        except Exception as error:
            raise ValidationError(message=f"{context['LogicalId']} cannot be made: {error!r}") from error

    @classmethod
    def has_cfn_attr(cls, name: str) -> bool:
        return name == "Arn"

    def get_cfn_attribute(self, name: str) -> Any:
        return self.attributes[name]

    def is_created(self) -> bool:
        return True
