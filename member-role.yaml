AWSTemplateFormatVersion: "2010-09-09"
Description: The role that lets one revoker stack, in another account, revoke this account's tokens. Deploy it to one region.

Parameters:
  HomeAccount:
    Type: String
    AllowedPattern: "[0-9]{12}"
    ConstraintDescription: must be an account id of 12 digits
    Description: The account of the revoker stack.
  HomeRegion:
    Type: String
    AllowedPattern: "[a-z]{2,4}(-[a-z]+)+-[0-9]+"
    ConstraintDescription: must be a region such as eu-west-1
    Description: The region of the revoker stack.
  HomeStack:
    Type: String
    Default: revoker
    AllowedPattern: "[A-Za-z][A-Za-z0-9-]{0,127}"
    ConstraintDescription: must be the name of a stack, and not its ARN
    Description: The name of the revoker stack.
  Prefixes:
    Type: CommaDelimitedList
    Default: slack/
    AllowedPattern: "[A-Za-z0-9/_+=.@!#*-]+"
    Description: The same as the stack's Prefixes. No other secret can be read.
  Regions:
    Type: String
    Default: ""
    AllowedPattern: "([a-z]{2,4}(-[a-z]+)+-[0-9]+(,[a-z]{2,4}(-[a-z]+)+-[0-9]+)*)?"
    ConstraintDescription: must be regions such as eu-west-1, with commas and no spaces between them
    Description: The same as the stack's Regions. HomeRegion always counts.
  MemberRole:
    Type: String
    Default: revoker-member
    AllowedPattern: "[A-Za-z0-9_+=,.@-]{1,64}"
    ConstraintDescription: must be the name of a role, and not its ARN
    Description: The role's name, the same as the stack's MemberRole.
  ResponderRoleArns:
    Type: CommaDelimitedList
    Default: ""
    AllowedPattern: "(arn:[a-z-]+:iam::[0-9]{12}:role/[A-Za-z0-9_+=.@-][A-Za-z0-9/_+=.@*-]*)?"
    ConstraintDescription: must be the ARNs of roles, whose names do not begin with *
    Description: Roles of HomeAccount whose people may use the command line here, with * for any run of characters.
  RespondersMayTag:
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
    Description: Let those people run revoker protect and revoker expire here. The stack's functions never may.
  KmsKeyArns:
    Type: CommaDelimitedList
    Default: ""
    AllowedPattern: "(arn:[a-z-]+:kms:[a-z0-9*-]+:([0-9]{12}|[*]):key/[A-Za-z0-9*-]+)?"
    ConstraintDescription: must be the ARNs of keys, because an alias grants nothing
    Description: Customer managed keys that secrets are encrypted with, as ARNs. The region, account and id may each be *.
  PermissionsBoundary:
    Type: String
    Default: ""
    AllowedPattern: "(arn:[a-z-]+:iam::([0-9]{12}|aws):policy/)?([A-Za-z0-9_+=,.@-]+/)*[A-Za-z0-9_+=,.@-]+|"
    ConstraintDescription: must be the name or the ARN of a managed policy
    Description: The role's permissions boundary. A name, with its path if it has one, means each account's own policy.

Conditions:
  # A StackSet reaches the stack's own account too. There this role would be a way round the denies that guard the keys secret.
  IsMember: !Not [!Equals [!Ref AWS::AccountId, !Ref HomeAccount]]
  HasRegions: !Not [!Equals [!Ref Regions, ""]]
  HasResponders: !Not [!Equals [!Join ["", !Ref ResponderRoleArns], ""]]
  RespondersTag: !Equals [!Ref RespondersMayTag, "true"]
  HasKmsKeys: !Not [!Equals [!Join ["", !Ref KmsKeyArns], ""]]
  HasBoundary: !Not [!Equals [!Ref PermissionsBoundary, ""]]
  BoundaryIsName: !Equals [!Select [0, !Split [":", !Ref PermissionsBoundary]], !Ref PermissionsBoundary]

Resources:
  Role:
    Type: AWS::IAM::Role
    Condition: IsMember
    Properties:
      RoleName: !Ref MemberRole
      Description: !Sub Lets the stack ${HomeStack} in ${HomeAccount} revoke tokens. It can write no value.
      PermissionsBoundary: !If
        - HasBoundary
        - !If [BoundaryIsName, !Sub "arn:${AWS::Partition}:iam::${AWS::AccountId}:policy/${PermissionsBoundary}", !Ref PermissionsBoundary]
        - !Ref AWS::NoValue
      # The principal is the account, because a role's ARN there stops working when the role is made again.
      # The session's name is fixed, so that CloudTrail tells the stack from a person.
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Stack
            Effect: Allow
            Action: sts:AssumeRole
            Principal: {AWS: !Sub "arn:${AWS::Partition}:iam::${HomeAccount}:root"}
            Condition:
              # CloudFormation cuts a long stack name short in a role's name, so the tag says which stack it is.
              ArnLike:
                aws:PrincipalArn:
                  - !Sub arn:${AWS::Partition}:iam::${HomeAccount}:role/*-WebhookRole-*
                  - !Sub arn:${AWS::Partition}:iam::${HomeAccount}:role/*-WorkerRole-*
              StringEquals:
                aws:PrincipalTag/revoker:stack: !Sub ${HomeRegion}/${HomeStack}
                sts:RoleSessionName: revoker
          - !If
            - HasResponders
            - Sid: Responders
              Effect: Allow
              # A session passes its source identity and its transitive tags on, and is refused if it may not.
              Action: [sts:AssumeRole, sts:SetSourceIdentity, sts:TagSession]
              Principal: {AWS: !Sub "arn:${AWS::Partition}:iam::${HomeAccount}:root"}
              Condition:
                ArnLike: {aws:PrincipalArn: !Ref ResponderRoleArns}
                # sts:AssumeRole always has this key, and the other two actions may not.
                StringEqualsIfExists: {sts:RoleSessionName: revoker-cli}
                ForAllValues:StringNotEqualsIgnoreCase: {aws:TagKeys: ["revoker:stack"]}
            - !Ref AWS::NoValue
      Policies:
        - PolicyName: revoke
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: List
                Effect: Allow
                Action: secretsmanager:ListSecrets
                Resource: "*"
              - Sid: Targets
                Effect: Allow
                Action:
                  - secretsmanager:DescribeSecret
                  - secretsmanager:GetSecretValue
                  - secretsmanager:ListSecretVersionIds
                  - secretsmanager:RestoreSecret
                Resource: !Split [",", !Sub ["arn:*:secretsmanager:*:*:secret:${P}*", P: !Join ["*,arn:*:secretsmanager:*:*:secret:", !Ref Prefixes]]]
              - Sid: OwnTags
                Effect: Allow
                Action: [secretsmanager:TagResource, secretsmanager:UntagResource]
                Resource: !Split [",", !Sub ["arn:*:secretsmanager:*:*:secret:${P}*", P: !Join ["*,arn:*:secretsmanager:*:*:secret:", !Ref Prefixes]]]
                Condition:
                  ForAllValues:StringLike:
                    aws:TagKeys:
                      - revoker:status
                      - revoker:version
                      - revoker:at
                      - revoker:reason
                      - revoker:error
                      - revoker:by
                      - revoker:actor
                      - revoker:saw
                      - revoker:queued
                      - revoker:restore-until
                      - revoker:kept
                      - revoker:deleting
                      - revoker:outlived
                      - revoker:expired
                      - revoker:retired
                      - revoker:index
                      - revoker:team
                      - revoker:kind
                      - revoker:dead:*
                      - revoker:wanted:*
                      - revoker:live:*
                      - revoker:request:*
              - Sid: Delete
                Effect: Allow
                Action: secretsmanager:DeleteSecret
                Resource: !Split [",", !Sub ["arn:*:secretsmanager:*:*:secret:${P}*", P: !Join ["*,arn:*:secretsmanager:*:*:secret:", !Ref Prefixes]]]
                Condition:
                  NumericGreaterThanEquals: {secretsmanager:RecoveryWindowInDays: "7"}
              - Sid: NeverForced
                Effect: Deny
                Action: secretsmanager:DeleteSecret
                Resource: "*"
                Condition:
                  Bool: {secretsmanager:ForceDeleteWithoutRecovery: "true"}
              - Sid: OtherRegions
                Effect: Deny
                Action: secretsmanager:*
                Resource: "*"
                Condition:
                  StringNotEquals:
                    aws:RequestedRegion: !If [HasRegions, !Split [",", !Sub "${HomeRegion},${Regions}"], !Ref HomeRegion]
              - !If
                - RespondersTag
                - Sid: PeoplesTags
                  Effect: Allow
                  Action: [secretsmanager:TagResource, secretsmanager:UntagResource]
                  Resource: !Split [",", !Sub ["arn:*:secretsmanager:*:*:secret:${P}*", P: !Join ["*,arn:*:secretsmanager:*:*:secret:", !Ref Prefixes]]]
                  Condition:
                    StringLike: {aws:userid: "*:revoker-cli"}
                    ForAllValues:StringLike:
                      aws:TagKeys: [revoker:protected, revoker:revoke-after]
                - !Ref AWS::NoValue
              - !If
                - HasKmsKeys
                - Sid: Decrypt
                  Effect: Allow
                  Action: kms:Decrypt
                  Resource: !Ref KmsKeyArns
                  Condition:
                    StringLike: {kms:ViaService: secretsmanager.*.amazonaws.com} # OtherRegions limits the regions
                - !Ref AWS::NoValue
