"""Checks member-role.yaml, and what Accounts and Regions add to the stack. Run: python3 test/template/places_test.py"""
import json
import re
import unittest

from iam import Context, allowed, listed, statements_of, trusts
from stack import ACCOUNT, REGION, Json, Stack, source
from stack_test import HERE, KEY, PLACE_CONDITIONS, TEMPLATE, accepts, combinations, replaced

MEMBER_TEMPLATE = HERE.parent.parent / "member-role.yaml"
MEMBER, OTHER = "222222222222", "333333333333"
LISTED_REGION, OTHER_REGION = "eu-west-1", "ap-south-1"
PLACES = {"Accounts": MEMBER, "Regions": f"us-west-2,{LISTED_REGION}"}
FAR_KEY = f"arn:aws:kms:{LISTED_REGION}:{ACCOUNT}:key/4"
RESPONDERS = f"arn:aws:iam::{ACCOUNT}:role/aws-reserved/sso.amazonaws.com/*AWSReservedSSO_Responder_*"
REVOKING_ROLES = {"WebhookRole", "WorkerRole"}


def member_stack(values: dict[str, str], account: str = MEMBER) -> Stack:
    return Stack(MEMBER_TEMPLATE, {"HomeAccount": ACCOUNT, "HomeRegion": REGION} | values, account=account)


def roles_that_may(stack: Stack, action: str, resource: str, context: Context) -> set[str]:
    context = {"aws:RequestedRegion": REGION} | context
    roles = stack.of_type("AWS::IAM::Role")
    return {role for role in roles if allowed(statements_of(stack, role), action, resource, context)}


def secret(account: str, region: str, name: str = "slack/bot") -> str:
    return f"arn:aws:secretsmanager:{region}:{account}:secret:{name}-AbCdEf"


def caller(stack: Stack, role: str) -> Context:
    """Returns what IAM knows of a stack's role. CloudFormation shortens the stack's name to fit 64 characters."""
    ending = f"-{role}-{stack.uuid:A>12}"
    name = stack.ref("AWS::StackName")[:64 - len(ending)] + ending
    tags = {f"aws:PrincipalTag/{tag['Key']}": tag["Value"] for tag in stack.properties[role].get("Tags", [])}
    arn = f"arn:aws:iam::{stack.ref('AWS::AccountId')}:role/{name}"
    return {"aws:PrincipalArn": arn, "sts:RoleSessionName": "revoker"} | tags


def trusted_roles(role: Json, stack: Stack) -> set[str]:
    return {key for key in stack.of_type("AWS::IAM::Role") if trusts(role, caller(stack, key))}


class OneAccount(unittest.TestCase):
    def test_with_neither_setting_nothing_of_places_is_in_the_stack(self) -> None:
        stack = Stack(TEMPLATE, {"MemberRole": "other-name", "ExtraKmsKeyArns": KEY})
        text = json.dumps([stack.properties, stack.outputs])
        for word in ("dynamodb", "ProtectionTable", "PlacesPolicy", "organizations:", "other-name", "revoker:stack",
                     "REVOKER_ACCOUNTS", "REVOKER_REGIONS", "REVOKER_TABLE", "unreachable_place"):
            self.assertNotIn(word, text)
        elsewhere = {"aws:RequestedRegion": LISTED_REGION}
        self.assertEqual(roles_that_may(stack, "secretsmanager:ListSecrets", "*", elsewhere), set())


class Places(unittest.TestCase):
    def test_adding_places_replaces_nothing_and_adds_a_retained_table_a_policy_and_an_alarm(self) -> None:
        choices = [{"Accounts": MEMBER}, {"Accounts": "organization"}, {"Regions": LISTED_REGION},
                   {"ExtraKmsKeyArns": FAR_KEY}]
        old = Stack(TEMPLATE, {})
        turned = set()
        for values in combinations(choices):
            if "Accounts" not in values and "Regions" not in values:
                continue
            new = Stack(TEMPLATE, values)
            turned |= {key for key in PLACE_CONDITIONS if new.conditions[key]}
            self.assertEqual(replaced(old, new), set(), values)
            self.assertEqual(new.resources.keys() - old.resources.keys(),
                             {"ProtectionTable", "PlacesPolicy", "UnreachablePlaceAlarm"}, values)
            self.assertEqual(new.outputs, old.outputs | {"ProtectionTable": new.ref("ProtectionTable")}, values)
            table = new.resources["ProtectionTable"]
            self.assertEqual((table["DeletionPolicy"], table["UpdateReplacePolicy"]),
                             ("RetainExceptOnCreate", "Retain"))
        self.assertEqual(turned, PLACE_CONDITIONS)

    def test_a_stack_that_is_made_again_does_not_ask_for_the_old_table(self) -> None:
        self.assertNotIn("TableName", Stack(TEMPLATE, PLACES).properties["ProtectionTable"])

    def test_only_the_functions_that_revoke_get_the_settings(self) -> None:
        stack = Stack(TEMPLATE, PLACES)
        want = {"REVOKER_ACCOUNTS": MEMBER, "REVOKER_REGIONS": PLACES["Regions"],
                "REVOKER_MEMBER_ROLE": "revoker-member", "REVOKER_TABLE": stack.outputs["ProtectionTable"]}
        for key, function in stack.of_type("AWS::Lambda::Function").items():
            got = {name: value for name, value in function["Environment"]["Variables"].items() if name in want}
            self.assertEqual(got, want if key in ("WebhookFunction", "WorkerFunction") else {}, key)

    def test_places_are_refused_with_the_sweep_off(self) -> None:
        rule = source(TEMPLATE)["Rules"]["PlacesNeedTheSweep"]
        for values in combinations([{"Accounts": MEMBER}, {"Regions": LISTED_REGION}]):
            for schedule in ("off", "", "rate(1 hour)"):
                stack = Stack(TEMPLATE, values | {"SweepSchedule": schedule})
                asserted = all(stack.evaluate(assertion["Assert"]) for assertion in rule["Assertions"])
                refused = stack.evaluate(rule["RuleCondition"]) and not asserted
                self.assertEqual(refused, bool(values) and schedule != "rate(1 hour)", (values, schedule))

    def test_the_role_is_assumed_only_in_listed_accounts_and_the_own_organization(self) -> None:
        for accounts, account, organization, name, want in (
            (MEMBER, MEMBER, "o-ours", "revoker-member", REVOKING_ROLES),
            (MEMBER, MEMBER, "o-ours", "admin", set()),
            (MEMBER, OTHER, "o-ours", "revoker-member", set()),
            ("organization", OTHER, "o-ours", "revoker-member", REVOKING_ROLES),
            ("organization", OTHER, "o-theirs", "revoker-member", set()),
            (f"organization,{OTHER}", OTHER, "o-theirs", "revoker-member", REVOKING_ROLES),
            (f"{OTHER},organization", MEMBER, "o-ours", "revoker-member", REVOKING_ROLES),
            ("", MEMBER, "o-ours", "revoker-member", set()),
        ):
            stack = Stack(TEMPLATE, {"Accounts": accounts, "Regions": LISTED_REGION})
            context = {"aws:ResourceAccount": account, "aws:ResourceOrgID": organization,
                       "aws:PrincipalOrgID": "o-ours"}
            got = roles_that_may(stack, "sts:AssumeRole", f"arn:aws:iam::{account}:role/{name}", context)
            self.assertEqual(got, want, (accounts, account, organization, name))
            listers = roles_that_may(stack, "organizations:ListAccounts", "*", {})
            self.assertEqual(listers, REVOKING_ROLES if "organization" in accounts else set(), accounts)

    def test_listed_regions_are_open_to_revocation_and_to_nothing_else(self) -> None:
        stack = Stack(TEMPLATE, PLACES)
        for action, region, want in (
            ("GetSecretValue", REGION, REVOKING_ROLES | {"RotationRole"}),
            ("GetSecretValue", LISTED_REGION, REVOKING_ROLES),
            ("GetSecretValue", OTHER_REGION, set()),
            ("RotateSecret", REGION, {"WorkerRole"}),
            ("RotateSecret", LISTED_REGION, set()),
            ("PutSecretValue", REGION, {"RotationRole"}),
            ("PutSecretValue", LISTED_REGION, set()),
        ):
            context = {"aws:RequestedRegion": region}
            got = roles_that_may(stack, "secretsmanager:" + action, secret(ACCOUNT, region), context)
            self.assertEqual(got, want, (action, region))

    def test_a_key_in_a_listed_region_decrypts_only_through_secrets_manager(self) -> None:
        stack = Stack(TEMPLATE, PLACES | {"ExtraKmsKeyArns": FAR_KEY})
        for service, want in ((f"secretsmanager.{LISTED_REGION}", REVOKING_ROLES), (f"s3.{LISTED_REGION}", set()),
                              ("secretsmanager.us-west-2", REVOKING_ROLES), (f"secretsmanager.{OTHER_REGION}", set())):
            got = roles_that_may(stack, "kms:Decrypt", FAR_KEY, {"kms:ViaService": service + ".amazonaws.com"})
            self.assertEqual(got, want, service)

    def test_the_alarm_tells_both_topics(self) -> None:
        stack = Stack(TEMPLATE, PLACES)
        alarm, people = stack.properties["UnreachablePlaceAlarm"], stack.outputs["NoticeTopicArn"]
        self.assertEqual((alarm["AlarmActions"], alarm["OKActions"]), ([stack.outputs["TopicArn"], people], [people]))

    def test_parameters_refuse_what_would_not_work(self) -> None:
        for template, parameter, good, bad in (
            (TEMPLATE, "Accounts", ["", MEMBER, f"organization,{MEMBER}"], ["2222", "organisation", "*", MEMBER + ","]),
            (TEMPLATE, "Regions", ["", "eu-west-1,us-gov-east-1"], ["eu-west", "eu-west-1a", "EU-WEST-1", "*"]),
            (TEMPLATE, "Prefixes", ["events!connection/", "a#b"], ["a b", "a?"]),
            (TEMPLATE, "MemberRole", ["revoker-member"], ["", "*", f"arn:aws:iam::{MEMBER}:role/a"]),
            (MEMBER_TEMPLATE, "HomeAccount", [ACCOUNT], ["", "*"]),
            (MEMBER_TEMPLATE, "HomeStack", ["revoker-test"], ["", "revoker*"]),
            (MEMBER_TEMPLATE, "ResponderRoleArns", ["", RESPONDERS], ["*", f"arn:aws:iam::{ACCOUNT}:role/*"]),
            (MEMBER_TEMPLATE, "KmsKeyArns", ["", KEY, "arn:aws:kms:*:*:key/*"], ["alias/a", "arn:aws:kms:*:*:alias/a"]),
            (MEMBER_TEMPLATE, "PermissionsBoundary", ["", "team/limit", "arn:aws:iam::aws:policy/a"], ["/a", "arn:a"]),
        ):
            self.assertEqual([value for value in good + bad if accepts(parameter, value, template)], good)

    def test_both_templates_take_the_same_values_for_the_settings_that_they_share(self) -> None:
        for key in ("Prefixes", "Regions", "MemberRole"):
            home, member = (source(path)["Parameters"][key] for path in (TEMPLATE, MEMBER_TEMPLATE))
            self.assertEqual(home | {"Description": ""}, member | {"Description": ""})


class Trust(unittest.TestCase):
    def setUp(self) -> None:
        self.role = member_stack({}).properties["Role"]

    def test_only_the_two_roles_that_revoke_are_trusted_also_after_the_stack_is_made_again(self) -> None:
        for uuid in ("1", "2"):
            self.assertEqual(trusted_roles(self.role, Stack(TEMPLATE, PLACES, uuid=uuid)), REVOKING_ROLES)

    def test_no_other_stack_is_trusted(self) -> None:
        self.assertEqual(trusted_roles(self.role, Stack(TEMPLATE, PLACES, name="revoker-test")), set())
        self.assertEqual(trusted_roles(self.role, Stack(TEMPLATE, PLACES, account=OTHER)), set())
        for_another_region = member_stack({"HomeRegion": LISTED_REGION}).properties["Role"]
        self.assertEqual(trusted_roles(for_another_region, Stack(TEMPLATE, PLACES)), set())

    def test_a_long_or_misleading_stack_name_changes_nothing(self) -> None:
        for name in ("security-" * 10 + "a", "my-WorkerRole-stack"):
            role = member_stack({"HomeStack": name}).properties["Role"]
            self.assertEqual(trusted_roles(role, Stack(TEMPLATE, PLACES, name=name)), REVOKING_ROLES)
            self.assertEqual(trusted_roles(role, Stack(TEMPLATE, PLACES, name=name + "b")), set())

    def test_the_tag_alone_is_not_enough_and_the_session_must_name_revoker(self) -> None:
        worker = caller(Stack(TEMPLATE, PLACES), "WorkerRole")
        self.assertFalse(trusts(self.role, worker | {"aws:PrincipalArn": f"arn:aws:iam::{ACCOUNT}:role/developer"}))
        self.assertFalse(trusts(self.role, worker | {"sts:RoleSessionName": "revoker-cli"}))

    def test_responders_are_trusted_only_if_named_and_cannot_pass_for_the_stack(self) -> None:
        arn = RESPONDERS.replace("/*", "/eu-west-1/").replace("*", "0123abcd")
        person = {"aws:PrincipalArn": arn, "sts:RoleSessionName": "revoker-cli"}
        role = member_stack({"ResponderRoleArns": RESPONDERS}).properties["Role"]
        self.assertTrue(trusts(role, person))
        self.assertFalse(trusts(self.role, person))
        self.assertFalse(trusts(role, person | {"sts:RoleSessionName": "revoker"}))
        self.assertFalse(trusts(role, person | {"aws:PrincipalArn": arn.replace("Responder", "Developer")}))

    def test_a_responder_may_pass_on_a_source_identity_and_any_tag_but_the_stacks(self) -> None:
        role = member_stack({"ResponderRoleArns": RESPONDERS}).properties["Role"]
        person: Context = {"aws:PrincipalArn": RESPONDERS.replace("*", "a")}
        for action in ("sts:SetSourceIdentity", "sts:TagSession"):
            self.assertTrue(trusts(role, person | {"aws:TagKeys": ["team"]}, action))
            self.assertFalse(trusts(role, {"aws:PrincipalArn": f"arn:aws:iam::{ACCOUNT}:role/developer"}, action))
        self.assertFalse(trusts(role, person | {"aws:TagKeys": ["Revoker:Stack"]}, "sts:TagSession"))
        tagged = {"aws:PrincipalTag/revoker:stack": f"{REGION}/revoker", "sts:RoleSessionName": "revoker"}
        self.assertFalse(trusts(role, person | tagged))

    def test_no_role_is_made_in_the_stacks_own_account(self) -> None:
        self.assertEqual(member_stack({}, account=ACCOUNT).resources, {})


class MemberPermissions(unittest.TestCase):
    def test_it_may_do_to_a_secret_what_the_worker_may_except_rotate_it(self) -> None:
        shared = {"Prefixes": "team/,prod/*/slack", "Regions": LISTED_REGION}
        home = Stack(TEMPLATE, shared)
        worker, member = statements_of(home, "WorkerRole"), statements_of(member_stack(shared), "Role")
        every = worker + member + statements_of(home, "RotationRole")
        actions = {action for s in every for action in listed(s.get("Action", []))}
        tags = {key for s in every
                for key in s.get("Condition", {}).get("ForAllValues:StringLike", {}).get("aws:TagKeys", [])}
        requests: list[Context] = [{"aws:TagKeys": [key]} for key in tags | {"revoker:protected", "owner"}]
        requests += [{"secretsmanager:RecoveryWindowInDays": 7, "secretsmanager:ForceDeleteWithoutRecovery": forced}
                     for forced in (False, True)]
        for region in (REGION, LISTED_REGION, OTHER_REGION):
            for name in ("team/bot", "prod/app/slack", "prod/db"):
                for action in actions:
                    shared_action = action.startswith("secretsmanager:") and action != "secretsmanager:RotateSecret"
                    for request in requests:
                        context = request | {"aws:RequestedRegion": region}
                        want = shared_action and allowed(worker, action, secret(ACCOUNT, region, name), context)
                        got = allowed(member, action, secret(MEMBER, region, name), context)
                        self.assertEqual(got, want, (action, name, context))

    def test_only_a_person_may_protect_or_set_an_end_date_and_only_if_the_parameter_says_so(self) -> None:
        for setting, session, key, want in (
            ("true", "revoker-cli", "revoker:protected", True),
            ("true", "revoker-cli", "revoker:revoke-after", True),
            ("true", "revoker-cli", "owner", False),
            ("true", "revoker", "revoker:protected", False),
            ("false", "revoker-cli", "revoker:protected", False),
        ):
            stack = member_stack({"RespondersMayTag": setting})
            context = {"aws:userid": "AROAEXAMPLE:" + session, "aws:TagKeys": [key]}
            for action in ("secretsmanager:TagResource", "secretsmanager:UntagResource"):
                got = roles_that_may(stack, action, secret(MEMBER, REGION), context)
                self.assertEqual(got == {"Role"}, want, (setting, session, key))

    def test_keys_decrypt_only_if_given_and_only_through_secrets_manager(self) -> None:
        through = {"kms:ViaService": f"secretsmanager.{LISTED_REGION}.amazonaws.com"}
        stack = member_stack({"KmsKeyArns": FAR_KEY})
        self.assertEqual(roles_that_may(stack, "kms:Decrypt", FAR_KEY, through), {"Role"})
        self.assertEqual(roles_that_may(stack, "kms:Decrypt", FAR_KEY, {}), set())
        self.assertEqual(roles_that_may(stack, "kms:Decrypt", KEY, through), set())
        self.assertEqual(roles_that_may(member_stack({}), "kms:Decrypt", FAR_KEY, through), set())

    def test_a_boundarys_name_means_the_members_own_policy(self) -> None:
        managed = "arn:aws:iam::aws:policy/PowerUserAccess"
        for given, want in (("", None), ("team/limit", f"arn:aws:iam::{MEMBER}:policy/team/limit"), (managed, managed)):
            role = member_stack({"PermissionsBoundary": given}).properties["Role"]
            self.assertEqual(role.get("PermissionsBoundary"), want)


def size(document: Json) -> int:
    """Counts as IAM does, without white space. A reference stands for an ARN of up to 150 characters."""
    text = json.dumps(document, separators=(",", ":"))
    return len(re.sub(r'"\w+-[0-9a-f]{8}(\.Arn)?"', "x" * 152, text))


def fits(stack: Stack) -> bool:
    managed = [size(policy["PolicyDocument"]) for policy in stack.of_type("AWS::IAM::ManagedPolicy").values()]
    roles = stack.of_type("AWS::IAM::Role").values()
    inline = [sum(size(policy["PolicyDocument"]) for policy in role.get("Policies", [])) for role in roles]
    trust = [size(role["AssumeRolePolicyDocument"]) for role in roles]
    return max(managed, default=0) <= 6144 and max(inline) <= 10240 and max(trust) <= 2048


def prefixes(count: int) -> dict[str, str]:
    return {"Prefixes": ",".join(["p" * 20] * count)}


def responders(count: int) -> dict[str, str]:
    return {"ResponderRoleArns": ",".join(["r" * 100] * count)}


class Room(unittest.TestCase):
    def test_the_policies_have_the_room_that_the_docs_state(self) -> None:
        self.assertTrue(fits(Stack(TEMPLATE, PLACES | prefixes(41))))
        self.assertTrue(fits(member_stack(prefixes(38) | responders(12) | {"RespondersMayTag": "true"})))


if __name__ == "__main__":
    unittest.main()
