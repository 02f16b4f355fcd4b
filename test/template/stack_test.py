"""Checks the template as CloudFormation gets it from SAM. Run it with: python3 test/template/stack_test.py

testdata/released.yaml and released-2.yaml are the templates of the first and the latest release, unchanged.
"""
import functools
import itertools
import json
import re
import string
import unittest
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from iam import listed, statements_of
from stack import ACCOUNT, REGION, Json, Stack, replacing_properties, source

HERE = Path(__file__).resolve().parent
TEMPLATE, RELEASED = HERE.parent.parent / "template.yaml", HERE / "testdata" / "released.yaml"
LATEST = HERE / "testdata" / "released-2.yaml"

KMS = f"arn:aws:kms:{REGION}:{ACCOUNT}:"
KEY, EXTRA_KEYS = KMS + "key/1", [KMS + "key/2", KMS + "key/3"]
BOUNDARY = f"arn:aws:iam::{ACCOUNT}:policy/company/boundary"

# Each entry turns one condition away from its default.
RELEASED_CHOICES = [
    {"DryRunSenders": "none", "EventBus": "security", "Prefixes": "team/,slack/"},
    {"SweepSchedule": "off"},
    {"VerifySchedule": "off"},
    {"AlertEmail": "ops@example.com"},
    {"KmsKeyArn": KEY},
    {"SubnetIds": "subnet-1,subnet-2", "SecurityGroupIds": "sg-1"},
]
LATEST_CHOICES = [{"ExtraKmsKeyArns": ",".join(EXTRA_KEYS)}, {"PermissionsBoundaryArn": BOUNDARY}]
CHAT = {"ChatWorkspaceId": "T0123ABCD", "ChatChannelId": "C0123ABCD"}
NEW_CHOICES = [*LATEST_CHOICES, CHAT]
# places_test.py turns these.
PLACE_CONDITIONS = {"HasPlaces", "HasAccounts", "HasRegions", "HasOrganization", "DecryptsInOtherRegions"}

KEPT_TYPES = ("AWS::SecretsManager::Secret", "AWS::SQS::Queue", "AWS::Logs::LogGroup")


def combinations(choices: list[dict[str, str]]) -> Iterator[dict[str, str]]:
    for picked in itertools.product(*(({}, choice) for choice in choices)):
        yield {key: value for choice in picked for key, value in choice.items()}


@functools.cache
def upgrades() -> list[tuple[dict[str, str], Stack, Stack]]:
    """Returns the parameter values, the released stack and the updated one, for each combination of conditions."""
    found = []
    for values in combinations(RELEASED_CHOICES):
        old = Stack(RELEASED, values)
        found += [(values | more, old, Stack(TEMPLATE, values | more)) for more in combinations(NEW_CHOICES)]
    return found


@functools.cache
def upgrades_from_latest() -> list[tuple[dict[str, str], Stack, Stack]]:
    """Returns the same for the latest release, with no condition turned, with each by itself, and with all."""
    choices = RELEASED_CHOICES + LATEST_CHOICES
    every = {key: value for choice in choices for key, value in choice.items()}
    tried: list[dict[str, str]] = [{}, *choices, every]
    return [(values | more, Stack(LATEST, values), Stack(TEMPLATE, values | more))
            for values in tried for more in combinations([CHAT])]


def every_upgrade() -> list[tuple[dict[str, str], Stack, Stack]]:
    return upgrades() + upgrades_from_latest()


def replaced(old: Stack, new: Stack) -> set[str]:
    return {key for key in old.resources if key not in new.resources or old.ref(key) != new.ref(key)}


def moved_subscription(values: dict[str, str]) -> set[str]:
    return {"EmailSubscription"} if "AlertEmail" in values else set()


def grants(stack: Stack, role: str, action: str) -> dict[str, Json]:
    """Returns the resources on which a role is allowed an action by name, each with its condition."""
    return {
        resource: statement.get("Condition", {})
        for statement in statements_of(stack, role)
        if statement["Effect"] == "Allow" and action in listed(statement["Action"])
        for resource in listed(statement["Resource"])
    }


def accepts(parameter: str, value: str, template: Path = TEMPLATE) -> bool:
    return re.fullmatch(source(template)["Parameters"][parameter]["AllowedPattern"], value) is not None


def metrics(alarm: Json) -> list[Json]:
    if "Metrics" not in alarm:
        return [alarm]
    return [query["MetricStat"]["Metric"] for query in alarm["Metrics"] if "MetricStat" in query]


class Upgrade(unittest.TestCase):
    def test_every_combination_of_conditions_is_tried(self) -> None:
        tried = {tuple(new.conditions.values()) for _, _, new in upgrades()}
        conditions = source(TEMPLATE)["Conditions"].keys() - PLACE_CONDITIONS
        self.assertEqual(len(tried), 2 ** len(conditions), "add the new condition to NEW_CHOICES")

    def test_only_the_schedules_the_access_log_and_the_subscription_are_replaced(self) -> None:
        schedules = {f"WorkerFunction{job}{role}" for job in ("Sweep", "Verify") for role in ("", "Role")}
        for values, old, new in upgrades():
            self.assertEqual(replaced(old, new), schedules | {"AccessLogs"} | moved_subscription(values), values)
            self.assertEqual(new.resources["AccessLogs"].get("UpdateReplacePolicy"), "Retain", values)

    def test_since_the_latest_release_only_the_subscription_is_replaced(self) -> None:
        for values, old, new in upgrades_from_latest():
            self.assertEqual(replaced(old, new), moved_subscription(values), values)

    def test_the_topic_for_programs_gets_what_it_got(self) -> None:
        for values, old, new in upgrades_from_latest():
            for key in ("Topic", "TopicPolicy", "ResultsRule"):
                self.assertEqual(new.properties[key], old.properties[key], values)

    def test_the_url_and_every_other_output_stay(self) -> None:
        for values, old, new in every_upgrade():
            self.assertEqual({key: new.outputs.get(key) for key in old.outputs}, old.outputs, values)

    def test_the_keys_queues_log_and_routes_are_not_changed_in_place(self) -> None:
        for values, old, new in every_upgrade():
            for key in ("KeysSecret", "Queue", "DeadLetterQueue", "Logs", "Api"):
                self.assertEqual(new.properties[key], old.properties[key], values)

    def test_the_functions_keep_their_settings(self) -> None:
        for values, old, new in every_upgrade():
            for key, function in old.of_type("AWS::Lambda::Function").items():
                was, now = function["Environment"]["Variables"], new.properties[key]["Environment"]["Variables"]
                self.assertEqual({name: now.get(name) for name in was}, was, values)

    def test_the_schedules_run_as_before_under_new_logical_ids(self) -> None:
        def runs(stack: Stack) -> list[Any]:
            return sorted((s["Target"]["Input"], s["Target"]["Arn"], s["ScheduleExpression"], s["State"])
                          for s in stack.of_type("AWS::Scheduler::Schedule").values())
        for values, old, new in every_upgrade():
            self.assertEqual(runs(new), runs(old), values)

    def test_parameters_take_the_same_values_and_have_the_same_defaults(self) -> None:
        now = source(TEMPLATE)["Parameters"]
        for key, was in [*source(RELEASED)["Parameters"].items(), *source(LATEST)["Parameters"].items()]:
            free = {"Description", "ConstraintDescription"} | ({"AllowedPattern"} if key == "Prefixes" else set())
            for rule in (was.keys() | now[key].keys()) - free:
                self.assertEqual(now[key].get(rule), was.get(rule), f"{rule} of {key}")

    def test_prefixes_gain_the_star_and_the_marks_of_aws_names_only(self) -> None:
        was, now = ({c for c in string.printable if accepts("Prefixes", c, path)} for path in (RELEASED, TEMPLATE))
        self.assertEqual(now, was | {"*", "!", "#"})
        self.assertTrue(accepts("Prefixes", "".join(now)))


class SharedAccount(unittest.TestCase):
    def test_no_name_is_taken_by_another_stack_or_by_what_a_deleted_one_left(self) -> None:
        values = {"AlertEmail": "ops@example.com"} | CHAT
        first = Stack(TEMPLATE, values)
        for second in (Stack(TEMPLATE, values, name="other", uuid="2"), Stack(TEMPLATE, values, uuid="2")):
            for key, properties in first.properties.items():
                for name in set(properties) & set(replacing_properties(first.resources[key]["Type"])):
                    if name.endswith("Name") and name not in ("StageName", "EventBusName"):  # the API's, the user's
                        self.assertNotEqual(properties[name], second.properties[key][name], f"{name} of {key}")

    def test_keys_queues_and_logs_outlive_the_stack_but_not_a_failed_creation(self) -> None:
        stack = Stack(TEMPLATE, {})
        for key, resource in stack.resources.items():
            kept = resource["Type"] in KEPT_TYPES and key != "NoticeQueue"  # the log has all that it holds
            want = ("RetainExceptOnCreate", "Retain") if kept else (None, None)
            self.assertEqual((resource.get("DeletionPolicy"), resource.get("UpdateReplacePolicy")), want, key)

    def test_the_access_log_takes_no_room_in_the_shared_policy(self) -> None:
        stack = Stack(TEMPLATE, {})
        (stage,) = stack.of_type("AWS::ApiGatewayV2::Stage").values()
        self.assertEqual(stage["AccessLogSettings"]["DestinationArn"], stack.ref("AccessLogs.Arn"))
        self.assertRegex(stack.properties["AccessLogs"]["LogGroupName"], "^/aws/vendedlogs/")

    def test_the_rule_takes_this_stacks_results_and_those_that_name_no_stack(self) -> None:
        pattern = Stack(TEMPLATE, {}, name="other").properties["ResultsRule"]["EventPattern"]
        self.assertEqual(pattern["detail"]["stack"], ["other", {"exists": False}])

    def test_every_role_has_the_boundary(self) -> None:
        for values, _, stack in upgrades():
            boundaries = {role.get("PermissionsBoundary") for role in stack.of_type("AWS::IAM::Role").values()}
            self.assertEqual(boundaries, {values.get("PermissionsBoundaryArn")}, values)

    def test_each_kms_key_is_granted_only_through_secrets_manager_and_only_rotation_encrypts(self) -> None:
        through = {"StringEquals": {"kms:ViaService": f"secretsmanager.{REGION}.amazonaws.com"}}
        for values, _, stack in upgrades():
            keys = [KEY] * ("KmsKeyArn" in values) + EXTRA_KEYS * ("ExtraKmsKeyArns" in values)
            want = dict.fromkeys(keys, through)
            for role in ("WebhookRole", "WorkerRole", "RotationRole"):
                self.assertEqual(grants(stack, role, "kms:Decrypt"), want, values)
                self.assertEqual(grants(stack, role, "kms:GenerateDataKey"), want if role == "RotationRole" else {})

    def test_new_parameters_refuse_what_would_not_work(self) -> None:
        for parameter, good, bad in (
            ("ExtraKmsKeyArns", ["", KEY, KMS + "key/mrk-1a", KMS + "key/*"], [KMS + "alias/a", "alias/a", "1"]),
            ("PermissionsBoundaryArn", ["", BOUNDARY, "arn:aws:iam::aws:policy/PowerUserAccess"], ["boundary"]),
            ("ChatWorkspaceId", ["", "T0123ABCD"], ["acme.slack.com"]),
            ("ChatChannelId", ["", "C0123ABCD", "G0123ABCD"], ["#security", "security", "T0123ABCD"]),
        ):
            self.assertEqual([value for value in good + bad if accepts(parameter, value)], good)


class Failures(unittest.TestCase):
    def setUp(self) -> None:
        self.stack = Stack(TEMPLATE, {})
        self.alarms = self.stack.of_type("AWS::CloudWatch::Alarm")

    def test_a_failed_invocation_of_the_worker_goes_to_the_dead_letter_queue(self) -> None:
        (config,) = self.stack.of_type("AWS::Lambda::EventInvokeConfig").values()
        queue = self.stack.outputs["DeadLetterQueueArn"]
        self.assertEqual(config["FunctionName"], self.stack.ref("WorkerFunction"))
        self.assertEqual(config["DestinationConfig"], {"OnFailure": {"Destination": queue}})
        self.assertEqual(self.stack.properties["Queue"]["RedrivePolicy"]["deadLetterTargetArn"], queue)
        self.assertIn(queue, grants(self.stack, "WorkerRole", "sqs:SendMessage"))

    def test_the_schedules_may_invoke_and_are_in_the_group_that_the_alarm_watches(self) -> None:
        group = self.stack.outputs["ScheduleGroupName"]
        for schedule in self.stack.of_type("AWS::Scheduler::Schedule").values():
            self.assertEqual(schedule["GroupName"], group)
            self.assertEqual(schedule["Target"]["RoleArn"], self.stack.ref("ScheduleRole.Arn"))
            self.assertIn(schedule["Target"]["Arn"], grants(self.stack, "ScheduleRole", "lambda:InvokeFunction"))
        for metric in metrics(self.alarms["ScheduleFailedAlarm"]):
            self.assertEqual(metric["Dimensions"], [{"Name": "ScheduleGroup", "Value": group}])

    def test_every_functions_errors_and_throttles_are_watched(self) -> None:
        functions = {self.stack.ref(key) for key in self.stack.of_type("AWS::Lambda::Function")}
        for name in ("Errors", "Throttles"):
            watched = {metric["Dimensions"][0]["Value"] for alarm in self.alarms.values() for metric in metrics(alarm)
                       if metric["MetricName"] == name}
            self.assertEqual(watched, functions, name)

    def test_the_gateways_429s_are_counted_from_a_field_of_its_log_and_watched(self) -> None:
        (stage,) = self.stack.of_type("AWS::ApiGatewayV2::Stage").values()
        (log_filter,) = self.stack.of_type("AWS::Logs::MetricFilter").values()
        (field,) = (k for k, v in json.loads(stage["AccessLogSettings"]["Format"]).items() if v == "$context.status")
        self.assertEqual(log_filter["LogGroupName"], self.stack.ref("AccessLogs"))
        self.assertEqual(log_filter["FilterPattern"], f'{{ $.{field} = "429" }}')
        (count,) = log_filter["MetricTransformations"]
        self.assertIn({"Namespace": count["MetricNamespace"], "MetricName": count["MetricName"]},
                      metrics(self.alarms["GatewayErrorsAlarm"]))

    def test_each_alarm_tells_both_topics_and_its_end_only_people_and_is_within_cloudwatchs_ten_metrics(self) -> None:
        people = self.stack.outputs["NoticeTopicArn"]
        for key, alarm in self.alarms.items():
            self.assertEqual(alarm["AlarmActions"], [self.stack.outputs["TopicArn"], people], key)
            self.assertEqual(alarm["OKActions"], [people], key)
            self.assertLessEqual(len(metrics(alarm)), 10, key)

    def test_an_hour_with_no_sweep_counts_as_zero_sweeps(self) -> None:
        alarm = self.alarms["SweepSilentAlarm"]
        filled, swept = alarm["Metrics"]
        self.assertEqual(filled["Expression"], f"FILL({swept['Id']}, 0)")
        self.assertEqual((swept["ReturnData"], swept["MetricStat"]["Period"]), (False, 3600))
        self.assertEqual((alarm["EvaluationPeriods"], alarm["TreatMissingData"]), ("1", "breaching"))


class People(unittest.TestCase):
    def setUp(self) -> None:
        network = {"SubnetIds": "subnet-1", "SecurityGroupIds": "sg-1"}
        self.stack = Stack(TEMPLATE, {"AlertEmail": "ops@example.com"} | CHAT | network)
        self.topic = self.stack.outputs["NoticeTopicArn"]

    def test_mail_and_chat_get_the_topic_that_no_rule_sends_to(self) -> None:
        self.assertEqual(self.stack.properties["EmailSubscription"]["TopicArn"], self.topic)
        self.assertEqual(self.stack.properties["ChatChannel"]["SnsTopicArns"], [self.topic])
        for rule in self.stack.of_type("AWS::Events::Rule").values():
            self.assertNotIn(self.topic, [target["Arn"] for target in rule["Targets"]])

    def test_the_rule_may_fill_the_queue_that_the_function_may_read(self) -> None:
        (target,) = self.stack.properties["NoticeRule"]["Targets"]
        (statement,) = self.stack.properties["NoticeQueuePolicy"]["PolicyDocument"]["Statement"]
        self.assertEqual(statement["Resource"], target["Arn"])
        self.assertEqual(statement["Condition"], {"ArnEquals": {"aws:SourceArn": self.stack.ref("NoticeRule.Arn")}})
        self.assertEqual(self.stack.properties["NoticeFunctionQueue"]["EventSourceArn"], target["Arn"])
        self.assertEqual(list(grants(self.stack, "NoticeRole", "sqs:ReceiveMessage")), [target["Arn"]])

    def test_only_the_notice_function_has_the_topic_and_it_stays_out_of_the_vpc(self) -> None:
        for key, function in self.stack.of_type("AWS::Lambda::Function").items():
            got = (function["Environment"]["Variables"].get("REVOKER_NOTICE_TOPIC"), function["VpcConfig"]["SubnetIds"])
            self.assertEqual(got, (self.topic, []) if key == "NoticeFunction" else (None, ["subnet-1"]), key)

    def test_the_channel_may_do_nothing_in_the_account(self) -> None:
        channel = self.stack.properties["ChatChannel"]
        self.assertEqual(channel["GuardrailPolicies"], ["arn:aws:iam::aws:policy/AWSDenyAll"])
        self.assertEqual(channel["IamRoleArn"], self.stack.ref("ChatRole.Arn"))
        self.assertEqual(list(self.stack.properties["ChatRole"]), ["AssumeRolePolicyDocument"])


if __name__ == "__main__":
    unittest.main()
