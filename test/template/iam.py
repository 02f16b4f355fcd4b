"""Decides a request as IAM does, for the parts of the policy language that the templates use."""
import re
from typing import Any

from stack import Json, Stack

Context = dict[str, Any]


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def like(patterns: Any, text: str) -> bool:
    return any(re.fullmatch(re.escape(pattern).replace(r"\*", ".*"), text) for pattern in listed(patterns))


def holds(operator: str, wanted: Any, got: Any, context: Context) -> bool:
    """Evaluates one condition. got is None if the request does not have the key."""
    values = [re.sub(r"\$\{(.+?)}", lambda m: str(context.get(str(m[1]), m[0])), str(v)) for v in listed(wanted)]
    match operator:
        case "StringEquals":
            return got in values
        case "StringEqualsIfExists":
            return got is None or got in values
        case "ForAllValues:StringNotEqualsIgnoreCase":
            return not {item.lower() for item in got or []} & {value.lower() for value in values}
        case "StringNotEquals":
            return got not in values
        case "StringLike" | "ArnLike":
            return got is not None and like(values, got)
        case "ForAllValues:StringLike":
            return all(like(values, item) for item in got or [])
        case "NumericGreaterThanEquals":
            return got is not None and int(got) >= int(values[0])
        case "Bool":
            return str(got).lower() == values[0].lower()
    raise NotImplementedError(f"add {operator} to {__file__}")


def applies(statement: Json, action: str, resource: str, context: Context) -> bool:
    if "NotAction" in statement:
        named = not like(statement["NotAction"], action)
    else:
        named = like(statement["Action"], action)
    conditions_hold = all(holds(operator, wanted, context.get(key), context)
                          for operator, keys in statement.get("Condition", {}).items() for key, wanted in keys.items())
    return named and like(statement.get("Resource", "*"), resource) and conditions_hold


def allowed(statements: list[Json], action: str, resource: str, context: Context) -> bool:
    return {s["Effect"] for s in statements if applies(s, action, resource, context)} == {"Allow"}


def statements_of(stack: Stack, role: str) -> list[Json]:
    """Returns the statements of a role's inline and managed policies."""
    properties = stack.properties[role]
    policies = properties.get("Policies", []) + [
        policy for key, policy in stack.of_type("AWS::IAM::ManagedPolicy").items()
        if stack.ref(key) in properties.get("ManagedPolicyArns", [])
    ]
    return [statement for policy in policies for statement in policy["PolicyDocument"]["Statement"]]


def trusts(role: Json, caller: Context, action: str = "sts:AssumeRole") -> bool:
    """Reports whether a role's trust policy admits the caller. It knows only accounts as principals."""
    account = caller["aws:PrincipalArn"].split(":")[4]
    statements = [s for s in role["AssumeRolePolicyDocument"]["Statement"]
                  if s["Principal"] == {"AWS": f"arn:aws:iam::{account}:root"}]
    return allowed(statements, action, "*", caller)
