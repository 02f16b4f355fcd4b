AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: revoker kills Slack tokens that are kept in Secrets Manager.

Parameters:
  Prefixes:
    Type: CommaDelimitedList
    Default: slack/
    AllowedPattern: "[A-Za-z0-9/_+=.@!#*-]+"
    Description: Beginnings of the names of the secrets that may be targets, with * for any run of characters. No other secret can be read.
  OnRevoked:
    Type: String
    Default: delete
    AllowedValues: [delete, mark]
    Description: What happens to a secret whose tokens are all dead.
  RecoveryDays:
    Type: Number
    Default: 7
    MinValue: 7
    MaxValue: 30
    Description: Days in which a deletion can be undone.
  TrustInvalidAuth:
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
    Description: Count invalid_auth as dead. Safe only if no app has an IP allow-list.
  DryRunSenders:
    Type: String
    Default: github,gitguardian
    AllowedPattern: "none|((webhook|github|gitguardian|slack|schedule|cli)(, ?|$))*"
    Description: Senders whose every request is a dry run, or none.
  RotationGrace:
    Type: String
    Default: ""
    AllowedPattern: "([0-9.]+[smh])*"
    Description: Revoke a replaced access token this long after a rotation, such as 1h. With none, the next rotation ends it.
  SignatureTolerance:
    Type: String
    Default: 5m
    AllowedPattern: "([0-9.]+[smh])+"
    Description: How far a signature's timestamp may be from now, up to 1h.
  Providers:
    Type: String
    Default: slack
    AllowedPattern: "(slack|github|gitlab|huggingface)(, ?(slack|github|gitlab|huggingface))*"
    Description: Whose tokens are revoked, such as slack,github. Other providers' tokens are left alone.
  SlackUrl:
    Type: String
    Default: https://slack.com/api/
    AllowedPattern: "https://.+"
    Description: For GovSlack, https://slack-gov.com/api/.
  GitHubUrl:
    Type: String
    Default: https://api.github.com
    AllowedPattern: "https://.+"
    Description: For GitHub Enterprise Server, https://HOST/api/v3.
  GitLabUrl:
    Type: String
    Default: https://gitlab.com
    AllowedPattern: "https://.+"
    Description: For a GitLab of your own, its root address.
  HuggingFaceUrl:
    Type: String
    Default: https://huggingface.co
    AllowedPattern: "https://.+"
    Description: The address of Hugging Face.
  SweepSchedule:
    Type: String
    Default: rate(15 minutes)
    Description: When to revoke what is due, or off.
  SweepSilenceHours:
    Type: Number
    Default: 1
    MinValue: 1
    MaxValue: 168
    Description: Hours with no sweep before the alarm. Raise it with a slower SweepSchedule.
  VerifySchedule:
    Type: String
    Default: rate(1 day)
    Description: When to test every stored token, or off.
  EventBus:
    Type: String
    Default: default
    AllowedPattern: "[A-Za-z0-9._-]+"
    Description: Name of the bus that results are published on. It must exist already, as default does.
  AlertEmail:
    Type: String
    Default: ""
    Description: An address for results and alarms. It gets a mail that asks to confirm.
  ChatWorkspaceId:
    Type: String
    Default: ""
    AllowedPattern: "[0-9A-Z]*"
    ConstraintDescription: must be the id of a Slack workspace, such as T0123ABCD
    Description: The Slack workspace of ChatChannelId. Authorise it first, in the console of Amazon Q Developer in chat applications.
  ChatChannelId:
    Type: String
    Default: ""
    AllowedPattern: "([CG][0-9A-Z]+)?"
    ConstraintDescription: must be the id of a Slack channel, such as C0123ABCD, and not its name
    Description: A Slack channel for results and alarms.
  KmsKeyArn:
    Type: String
    Default: ""
    Description: The customer managed key that the secrets are encrypted with, if any. The keys secret uses it too. Give the key's ARN, because an alias grants nothing.
  ExtraKmsKeyArns:
    Type: CommaDelimitedList
    Default: ""
    AllowedPattern: "(arn:[a-z-]+:kms:[a-z0-9-]+:[0-9]{12}:key/[A-Za-z0-9*-]+)?"
    ConstraintDescription: must be the ARNs of keys, because an alias grants nothing
    Description: More customer managed keys that secrets are encrypted with, as ARNs. The keys secret does not use them.
  PermissionsBoundaryArn:
    Type: String
    Default: ""
    AllowedPattern: "(arn:[a-z-]+:iam::([0-9]{12}|aws):policy/.+)?"
    ConstraintDescription: must be the ARN of a managed policy
    Description: The permissions boundary of every role in the stack, if your account asks for one.
  SubnetIds:
    Type: CommaDelimitedList
    Default: ""
    Description: Private subnets behind a NAT gateway, if a Slack app has an IP allow-list.
  SecurityGroupIds:
    Type: CommaDelimitedList
    Default: ""
    Description: Security groups that allow outgoing HTTPS. Needed with SubnetIds.
  LogRetentionDays:
    Type: Number
    Default: 90
    AllowedValues: [7, 14, 30, 60, 90, 180, 365, 731, 1827, 3653]
    Description: How long logs are kept.
  Accounts:
    Type: String
    Default: ""
    AllowedPattern: "(([0-9]{12}|organization)(,([0-9]{12}|organization))*)?"
    ConstraintDescription: must be account ids of 12 digits or the word organization, with commas and no spaces between them
    Description: More accounts to cover, or organization for every active one. Each needs member-role.yaml. See docs/organization.md.
  Regions:
    Type: String
    Default: ""
    AllowedPattern: "([a-z]{2,4}(-[a-z]+)+-[0-9]+(,[a-z]{2,4}(-[a-z]+)+-[0-9]+)*)?"
    ConstraintDescription: must be regions such as eu-west-1, with commas and no spaces between them
    Description: More regions to cover, in every account. The stack's own always counts.
  MemberRole:
    Type: String
    Default: revoker-member
    AllowedPattern: "[A-Za-z0-9_+=,.@-]{1,64}"
    ConstraintDescription: must be the name of a role, and not its ARN
    Description: The role that is assumed in each of Accounts.

Rules:
  ChatNeedsBothIds:
    RuleCondition: !Or [!Not [!Equals [!Ref ChatWorkspaceId, ""]], !Not [!Equals [!Ref ChatChannelId, ""]]]
    Assertions:
      - Assert: !Not [!Equals [!Ref ChatWorkspaceId, ""]]
        AssertDescription: ChatChannelId needs ChatWorkspaceId.
      - Assert: !Not [!Equals [!Ref ChatChannelId, ""]]
        AssertDescription: ChatWorkspaceId needs ChatChannelId.
  PlacesNeedTheSweep:
    RuleCondition: !Or [!Not [!Equals [!Ref Accounts, ""]], !Not [!Equals [!Ref Regions, ""]]]
    Assertions:
      - Assert: !Not [!Or [!Equals [!Ref SweepSchedule, "off"], !Equals [!Ref SweepSchedule, ""]]]
        AssertDescription: Accounts and Regions need SweepSchedule, because only the sweep learns what is protected there.

Conditions:
  AllSendersArmed: !Equals [!Ref DryRunSenders, none]
  SweepIsOn: !Not [!Or [!Equals [!Ref SweepSchedule, "off"], !Equals [!Ref SweepSchedule, ""]]]
  VerifyIsOn: !Not [!Or [!Equals [!Ref VerifySchedule, "off"], !Equals [!Ref VerifySchedule, ""]]]
  HasEmail: !Not [!Equals [!Ref AlertEmail, ""]]
  HasChat: !Not [!Or [!Equals [!Ref ChatWorkspaceId, ""], !Equals [!Ref ChatChannelId, ""]]]
  HasKmsKey: !Not [!Equals [!Ref KmsKeyArn, ""]]
  HasExtraKmsKeys: !Not [!Equals [!Join ["", !Ref ExtraKmsKeyArns], ""]]
  HasBoundary: !Not [!Equals [!Ref PermissionsBoundaryArn, ""]]
  InVpc: !Not [!Equals [!Join ["", !Ref SubnetIds], ""]]
  HasPlaces: !Or [!Not [!Equals [!Ref Accounts, ""]], !Not [!Equals [!Ref Regions, ""]]]
  HasAccounts: !Not [!Equals [!Ref Accounts, ""]]
  HasRegions: !Not [!Equals [!Ref Regions, ""]]
  DecryptsInOtherRegions: !Not [!Or [!Equals [!Ref Regions, ""], !Equals [!Join ["", !Ref ExtraKmsKeyArns], ""]]]
  # Accounts has the word if taking it out changes the text.
  HasOrganization: !Not [!Equals [!Join ["", !Split [organization, !Ref Accounts]], !Ref Accounts]]

Globals:
  Function:
    CodeUri: .
    Handler: bootstrap
    Runtime: provided.al2023
    # The Makefile reads this line. Change it to arm64, and build again.
    Architectures: [x86_64]
    LoggingConfig:
      LogGroup: !Ref Logs
    VpcConfig:
      SubnetIds: !If [InVpc, !Ref SubnetIds, []]
      SecurityGroupIds: !If [InVpc, !Ref SecurityGroupIds, []]
    Environment:
      Variables:
        REVOKER_KEYS_SECRET: !Ref KeysSecret
        REVOKER_PREFIXES: !Join [",", !Ref Prefixes]
        REVOKER_ON_REVOKED: !Ref OnRevoked
        REVOKER_RECOVERY_DAYS: !Ref RecoveryDays
        REVOKER_TRUST_INVALID_AUTH: !Ref TrustInvalidAuth
        REVOKER_QUEUE_URL: !Ref Queue
        REVOKER_EVENT_BUS: !Ref EventBus
        REVOKER_METRICS_NAMESPACE: !Sub revoker/${AWS::StackName}
        REVOKER_DRY_RUN_SENDERS: !If [AllSendersArmed, "", !Ref DryRunSenders]
        REVOKER_ROTATION_GRACE: !Ref RotationGrace
        REVOKER_SIGNATURE_TOLERANCE: !Ref SignatureTolerance
        REVOKER_PROVIDERS: !Ref Providers
        REVOKER_SLACK_URL: !Ref SlackUrl
        REVOKER_GITHUB_URL: !Ref GitHubUrl
        REVOKER_GITLAB_URL: !Ref GitLabUrl
        REVOKER_HUGGINGFACE_URL: !Ref HuggingFaceUrl
        # sam local overrides only the variables that are declared.
        REVOKER_LOCAL_LIVE: ""
        AWS_ENDPOINT_URL: ""
        # Go reads the system's bundle, and then a directory of the same certificates, unless that is missing.
        SSL_CERT_DIR: /nonexistent
        # A cold revocation then ends before the first garbage collection.
        GOGC: "200"
        GOMEMLIMIT: 48MiB

Resources:
  # Functions. docs/internals/performance.md has the reasons for their memory sizes.

  WebhookFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile}
    Properties:
      Description: Answers signed HTTP requests.
      Role: !GetAtt WebhookRole.Arn
      MemorySize: 512
      Timeout: 15
      Environment:
        Variables:
          REVOKER_ACCOUNTS: !If [HasAccounts, !Ref Accounts, !Ref AWS::NoValue]
          REVOKER_REGIONS: !If [HasRegions, !Ref Regions, !Ref AWS::NoValue]
          REVOKER_MEMBER_ROLE: !If [HasAccounts, !Ref MemberRole, !Ref AWS::NoValue]
          REVOKER_TABLE: !If [HasPlaces, !Ref ProtectionTable, !Ref AWS::NoValue]
      Events:
        Revoke: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: /v1/revoke}}
        GitHub: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: /v1/github}}
        GitGuardian: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: /v1/gitguardian}}
        Slack: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: /v1/slack}}

  WorkerFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile}
    Properties:
      Description: Works the queue, the schedules and direct invocations.
      Role: !GetAtt WorkerRole.Arn
      MemorySize: 512
      Timeout: 150
      Environment:
        Variables:
          REVOKER_ROTATION_FUNCTION: !GetAtt RotationFunction.Arn
          REVOKER_ACCOUNTS: !If [HasAccounts, !Ref Accounts, !Ref AWS::NoValue]
          REVOKER_REGIONS: !If [HasRegions, !Ref Regions, !Ref AWS::NoValue]
          REVOKER_MEMBER_ROLE: !If [HasAccounts, !Ref MemberRole, !Ref AWS::NoValue]
          REVOKER_TABLE: !If [HasPlaces, !Ref ProtectionTable, !Ref AWS::NoValue]
      # Schedules invoke asynchronously, and Lambda would drop the event after its third failure.
      EventInvokeConfig:
        DestinationConfig:
          OnFailure: {Type: SQS, Destination: !GetAtt DeadLetterQueue.Arn}
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt Queue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 5}

  RotationFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile}
    Properties:
      Description: Renews rotating Slack tokens for Secrets Manager.
      Role: !GetAtt RotationRole.Arn
      MemorySize: 128
      Timeout: 60

  NoticeFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile}
    Properties:
      Description: Gathers results into messages for people.
      Role: !GetAtt NoticeRole.Arn
      MemorySize: 256
      Timeout: 20
      # It calls no provider, and must still speak when the NAT gateway is down.
      VpcConfig: {SubnetIds: [], SecurityGroupIds: []}
      Environment:
        Variables:
          REVOKER_NOTICE_TOPIC: !Ref NoticeTopic
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt NoticeQueue.Arn
            BatchSize: 10000
            MaximumBatchingWindowInSeconds: 40
            ScalingConfig: {MaximumConcurrency: 2} # the least that Lambda takes

  RotationPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref RotationFunction
      Action: lambda:InvokeFunction
      Principal: secretsmanager.amazonaws.com
      SourceAccount: !Ref AWS::AccountId

  # Schedules. Scheduler's metrics are by group, so in a group of their own no one else's schedule rings the alarm.
  # A schedule cannot be moved to another group by an update: give it a new logical id instead.

  ScheduleGroup:
    Type: AWS::Scheduler::ScheduleGroup

  ScheduledSweep:
    Type: AWS::Scheduler::Schedule
    Properties:
      GroupName: !Ref ScheduleGroup
      ScheduleExpression: !If [SweepIsOn, !Ref SweepSchedule, rate(1 day)]
      State: !If [SweepIsOn, ENABLED, DISABLED]
      FlexibleTimeWindow: {Mode: "OFF"}
      Target: {Arn: !GetAtt WorkerFunction.Arn, RoleArn: !GetAtt ScheduleRole.Arn, Input: '{"action": "sweep"}'}

  ScheduledVerify:
    Type: AWS::Scheduler::Schedule
    Properties:
      GroupName: !Ref ScheduleGroup
      ScheduleExpression: !If [VerifyIsOn, !Ref VerifySchedule, rate(1 day)]
      State: !If [VerifyIsOn, ENABLED, DISABLED]
      FlexibleTimeWindow: {Mode: "OFF"}
      Target: {Arn: !GetAtt WorkerFunction.Arn, RoleArn: !GetAtt ScheduleRole.Arn, Input: '{"action": "verify"}'}

  # The endpoint, the keys, the queue and the logs. What cannot be made again outlives the stack, unless the
  # deployment that made it is rolled back. None of it has a name that the next stack could ask for.

  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      DefaultRouteSettings: {ThrottlingRateLimit: 50, ThrottlingBurstLimit: 100}
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLogs.Arn
        # The route stands in for the path, which a caller could put a token into.
        Format: >-
          {"time":"$context.requestTime","id":"$context.requestId","ip":"$context.identity.sourceIp",
          "route":"$context.routeKey","status":"$context.status","ms":"$context.responseLatency"}

  KeysSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: revoker's signing keys. Add github, github_token, gitguardian or slack to turn a sender on.
      KmsKeyId: !If [HasKmsKey, !Ref KmsKeyArn, !Ref AWS::NoValue]
      # Changing this block makes a new value, which drops the keys that were added by hand.
      GenerateSecretString:
        SecretStringTemplate: "{}"
        GenerateStringKey: webhook
        PasswordLength: 44 # letters and digits, so it is the base64 of 33 bytes
        ExcludePunctuation: true

  Queue:
    Type: AWS::SQS::Queue
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 900 # six times WorkerFunction's time-out
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: 80 # with the back-off, over 14 hours

  DeadLetterQueue:
    Type: AWS::SQS::Queue
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  # Each place's protected tokens, as hashes. A later stack makes a table of its own, and so never reads a stale one.
  ProtectionTable:
    Type: AWS::DynamoDB::Table
    Condition: HasPlaces
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: kind, AttributeType: S}
        - {AttributeName: id, AttributeType: S}
      KeySchema:
        - {AttributeName: kind, KeyType: HASH}
        - {AttributeName: id, KeyType: RANGE}

  Logs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  AccessLogs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      # Under any other prefix, each group takes room in a resource policy that the whole region shares.
      # The id is new for each stack, even one that has the name of a deleted stack.
      LogGroupName: !Sub ["/aws/vendedlogs/${AWS::StackName}/access-${Id}", Id: !Select [2, !Split ["/", !Ref AWS::StackId]]]
      RetentionInDays: !Ref LogRetentionDays

  # The gateway has no metric for the requests that it throttles.
  GatewayThrottlesFilter:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref AccessLogs
      FilterPattern: '{ $.status = "429" }'
      MetricTransformations:
        - {MetricName: GatewayThrottles, MetricNamespace: !Sub "revoker/${AWS::StackName}", MetricValue: "1"}

  # Permissions. Fn::Join takes only a literal between the prefixes, so their ARNs name no region, and OtherRegions denies the rest.
  # IAM reads a * in a prefix as the code does. A prefix may then cover the keys secret, so only a Deny keeps a role from it.

  # NoticeFunction does not get this policy. Changing the description would replace it.
  CommonPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: What all three of revoker's functions need.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Targets
            Effect: Allow
            Action:
              - secretsmanager:DescribeSecret
              - secretsmanager:GetSecretValue
              - secretsmanager:ListSecretVersionIds
              - secretsmanager:RestoreSecret
            Resource: !Split [",", !Sub ["arn:*:secretsmanager:*:*:secret:${P}*", P: !Join ["*,arn:*:secretsmanager:*:*:secret:", !Ref Prefixes]]]
          - Sid: OtherRegions
            Effect: Deny
            Action: secretsmanager:*
            Resource: "*"
            Condition:
              StringNotEquals:
                aws:RequestedRegion: !If [HasRegions, !Split [",", !Sub "${AWS::Region},${Regions}"], !Ref AWS::Region]
          - Sid: KeysAreNoTarget
            Effect: Deny
            NotAction: secretsmanager:GetSecretValue
            Resource: !Ref KeysSecret
          - Sid: Results
            Effect: Allow
            Action: events:PutEvents
            Resource: !Sub arn:${AWS::Partition}:events:${AWS::Region}:${AWS::AccountId}:event-bus/${EventBus}
          - Sid: Logs
            Effect: Allow
            Action: [logs:CreateLogStream, logs:PutLogEvents]
            Resource: !GetAtt Logs.Arn
          - !If
            - HasKmsKey
            - Sid: Decrypt
              Effect: Allow
              Action: kms:Decrypt
              Resource: !Ref KmsKeyArn
              Condition:
                StringEquals: {kms:ViaService: !Sub "secretsmanager.${AWS::Region}.amazonaws.com"}
            - !Ref AWS::NoValue
          - !If
            - HasExtraKmsKeys
            - Sid: DecryptWithExtraKeys
              Effect: Allow
              Action: kms:Decrypt
              Resource: !Ref ExtraKmsKeyArns
              Condition:
                StringEquals: {kms:ViaService: !Sub "secretsmanager.${AWS::Region}.amazonaws.com"}
            - !Ref AWS::NoValue
          - !If
            - InVpc
            - Sid: Vpc
              Effect: Allow
              Action:
                - ec2:CreateNetworkInterface
                - ec2:DeleteNetworkInterface
                - ec2:DescribeNetworkInterfaces
                - ec2:DescribeSubnets
                - ec2:AssignPrivateIpAddresses
                - ec2:UnassignPrivateIpAddresses
              Resource: "*"
            - !Ref AWS::NoValue

  RevocationPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: What revoker's functions need to revoke.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: List
            Effect: Allow
            Action: secretsmanager:ListSecrets
            Resource: "*"
          - Sid: Keys
            Effect: Allow
            Action: secretsmanager:GetSecretValue
            Resource: !Ref KeysSecret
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
              NumericGreaterThanEquals: {secretsmanager:RecoveryWindowInDays: 7}
          - Sid: NeverForced
            Effect: Deny
            Action: secretsmanager:DeleteSecret
            Resource: "*"
            Condition:
              Bool: {secretsmanager:ForceDeleteWithoutRecovery: true}
          - Sid: Enqueue
            Effect: Allow
            Action: sqs:SendMessage
            Resource: !GetAtt Queue.Arn

  PlacesPolicy:
    Type: AWS::IAM::ManagedPolicy
    Condition: HasPlaces
    Properties:
      Description: What revoker's functions need to revoke in other accounts and regions.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: ReadProtection
            Effect: Allow
            Action: dynamodb:Query
            Resource: !GetAtt ProtectionTable.Arn
          - Sid: RotationStaysAtHome
            Effect: Deny
            Action: secretsmanager:RotateSecret
            Resource: "*"
            Condition:
              StringNotEquals: {aws:RequestedRegion: !Ref AWS::Region}
          - !If
            - HasAccounts
            - Sid: ListedAccounts # the word organization is no account's id
              Effect: Allow
              Action: sts:AssumeRole
              Resource: !Sub arn:${AWS::Partition}:iam::*:role/${MemberRole}
              Condition:
                StringEquals: {aws:ResourceAccount: !Split [",", !Ref Accounts]}
            - !Ref AWS::NoValue
          - !If
            - HasOrganization
            - Sid: OwnOrganization
              Effect: Allow
              Action: sts:AssumeRole
              Resource: !Sub arn:${AWS::Partition}:iam::*:role/${MemberRole}
              Condition:
                StringEquals: {aws:ResourceOrgID: "${aws:PrincipalOrgID}"}
            - !Ref AWS::NoValue
          - !If
            - HasOrganization
            - Sid: ListAccounts
              Effect: Allow
              Action: [organizations:DescribeAccount, organizations:ListAccounts]
              Resource: "*"
            - !Ref AWS::NoValue
          - !If
            - DecryptsInOtherRegions
            - Sid: DecryptInOtherRegions
              Effect: Allow
              Action: kms:Decrypt
              Resource: !Ref ExtraKmsKeyArns
              Condition:
                StringEquals:
                  kms:ViaService: !Split [",", !Sub ["secretsmanager.${R}.amazonaws.com", R: !Join [".amazonaws.com,secretsmanager.", !Split [",", !Ref Regions]]]]
            - !Ref AWS::NoValue

  # member-role.yaml knows the next two roles by their logical ids and their tag. Unlike a path or a name, a tag replaces no role.

  WebhookRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      PermissionsBoundary: !If [HasBoundary, !Ref PermissionsBoundaryArn, !Ref AWS::NoValue]
      Tags: !If [HasAccounts, [{Key: "revoker:stack", Value: !Sub "${AWS::Region}/${AWS::StackName}"}], !Ref AWS::NoValue]
      ManagedPolicyArns: [!Ref CommonPolicy, !Ref RevocationPolicy, !If [HasPlaces, !Ref PlacesPolicy, !Ref AWS::NoValue]]

  WorkerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      PermissionsBoundary: !If [HasBoundary, !Ref PermissionsBoundaryArn, !Ref AWS::NoValue]
      Tags: !If [HasAccounts, [{Key: "revoker:stack", Value: !Sub "${AWS::Region}/${AWS::StackName}"}], !Ref AWS::NoValue]
      ManagedPolicyArns: [!Ref CommonPolicy, !Ref RevocationPolicy, !If [HasPlaces, !Ref PlacesPolicy, !Ref AWS::NoValue]]
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes, sqs:ChangeMessageVisibility]
                Resource: !GetAtt Queue.Arn
              - Effect: Allow # Lambda sends a failed event with the function's role
                Action: sqs:SendMessage
                Resource: !GetAtt DeadLetterQueue.Arn
              - Effect: Allow
                Action: secretsmanager:RotateSecret
                Resource: !Split [",", !Sub ["arn:*:secretsmanager:*:*:secret:${P}*", P: !Join ["*,arn:*:secretsmanager:*:*:secret:", !Ref Prefixes]]]
              - Effect: Allow # RotateSecret asks this of its caller
                Action: lambda:InvokeFunction
                Resource: !GetAtt RotationFunction.Arn
              - !If
                - HasPlaces
                - Effect: Allow
                  Action: [dynamodb:PutItem, dynamodb:DeleteItem]
                  Resource: !GetAtt ProtectionTable.Arn
                - !Ref AWS::NoValue

  RotationRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      PermissionsBoundary: !If [HasBoundary, !Ref PermissionsBoundaryArn, !Ref AWS::NoValue]
      ManagedPolicyArns: [!Ref CommonPolicy]
      Policies:
        - PolicyName: rotate
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Deny
                Action: secretsmanager:*
                Resource: !Ref KeysSecret
              - !If
                - HasRegions
                - Effect: Deny # CommonPolicy admits the other regions, and rotation stays at home
                  Action: secretsmanager:*
                  Resource: "*"
                  Condition:
                    StringNotEquals: {aws:RequestedRegion: !Ref AWS::Region}
                - !Ref AWS::NoValue
              - Effect: Allow
                Action: [secretsmanager:PutSecretValue, secretsmanager:UpdateSecretVersionStage]
                Resource: !Split [",", !Sub ["arn:*:secretsmanager:*:*:secret:${P}*", P: !Join ["*,arn:*:secretsmanager:*:*:secret:", !Ref Prefixes]]]
              - Effect: Allow
                Action: secretsmanager:TagResource
                Resource: !Split [",", !Sub ["arn:*:secretsmanager:*:*:secret:${P}*", P: !Join ["*,arn:*:secretsmanager:*:*:secret:", !Ref Prefixes]]]
                Condition:
                  ForAllValues:StringLike:
                    aws:TagKeys: [revoker:rotation]
              - !If
                - HasKmsKey
                - Effect: Allow
                  Action: kms:GenerateDataKey
                  Resource: !Ref KmsKeyArn
                  Condition:
                    StringEquals: {kms:ViaService: !Sub "secretsmanager.${AWS::Region}.amazonaws.com"}
                - !Ref AWS::NoValue
              - !If
                - HasExtraKmsKeys
                - Effect: Allow
                  Action: kms:GenerateDataKey
                  Resource: !Ref ExtraKmsKeyArns
                  Condition:
                    StringEquals: {kms:ViaService: !Sub "secretsmanager.${AWS::Region}.amazonaws.com"}
                - !Ref AWS::NoValue

  NoticeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}]
      PermissionsBoundary: !If [HasBoundary, !Ref PermissionsBoundaryArn, !Ref AWS::NoValue]
      Policies:
        - PolicyName: notify
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt NoticeQueue.Arn
              - Effect: Allow
                Action: sns:Publish
                Resource: !Ref NoticeTopic
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn

  # A channel must have a role. This one allows nothing.
  ChatRole:
    Type: AWS::IAM::Role
    Condition: HasChat
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sts:AssumeRole, Principal: {Service: chatbot.amazonaws.com}}]
      PermissionsBoundary: !If [HasBoundary, !Ref PermissionsBoundaryArn, !Ref AWS::NoValue]

  ScheduleRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal: {Service: scheduler.amazonaws.com}
            Condition:
              StringEquals: {aws:SourceAccount: !Ref AWS::AccountId}
      PermissionsBoundary: !If [HasBoundary, !Ref PermissionsBoundaryArn, !Ref AWS::NoValue]
      Policies:
        - PolicyName: invoke
          PolicyDocument:
            Version: "2012-10-17"
            Statement: [{Effect: Allow, Action: lambda:InvokeFunction, Resource: !GetAtt WorkerFunction.Arn}]

  # Telling programs. They get each result by itself, which is too many for mail.

  Topic:
    Type: AWS::SNS::Topic

  TopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref Topic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Results
            Effect: Allow
            Principal: {Service: events.amazonaws.com}
            Action: sns:Publish
            Resource: !Ref Topic
          - Sid: Alarms
            Effect: Allow
            Principal: {Service: cloudwatch.amazonaws.com}
            Action: sns:Publish
            Resource: !Ref Topic
            Condition:
              StringEquals: {aws:SourceAccount: !Ref AWS::AccountId}

  ResultsRule:
    Type: AWS::Events::Rule
    Properties:
      Description: Sends each result to the topic as a sentence. Retries and findings that repeat are left to the alarms.
      EventBusName: !Ref EventBus
      EventPattern:
        source: [revoker]
        detail-type: [Revocation Result, Verify Result, Rotation Result]
        detail:
          outcome: [{anything-but: [rotated, rotation_started, done]}]
          # Stacks may share a bus. A result that names no stack is better sent twice than not at all.
          stack: [!Ref AWS::StackName, {exists: false}]
      Targets: [{Id: topic, Arn: !Ref Topic, InputPath: $.detail.summary}]

  # Telling people. docs/deployment.md describes it.

  NoticeTopic:
    Type: AWS::SNS::Topic

  NoticeTopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref NoticeTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Alarms
            Effect: Allow
            Principal: {Service: cloudwatch.amazonaws.com}
            Action: sns:Publish
            Resource: !Ref NoticeTopic
            Condition:
              StringEquals: {aws:SourceAccount: !Ref AWS::AccountId}

  EmailSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasEmail
    Properties: {TopicArn: !Ref NoticeTopic, Protocol: email, Endpoint: !Ref AlertEmail}

  ChatChannel:
    Type: AWS::Chatbot::SlackChannelConfiguration
    Condition: HasChat
    Properties:
      # The name must be the only one in the account, in any region. Another name would replace the resource, and that
      # rolls back, since an account can configure a channel only once.
      ConfigurationName: !Sub ["revoker-${Id}", Id: !Select [2, !Split ["/", !Ref AWS::StackId]]]
      SlackWorkspaceId: !Ref ChatWorkspaceId
      SlackChannelId: !Ref ChatChannelId
      SnsTopicArns: [!Ref NoticeTopic]
      IamRoleArn: !GetAtt ChatRole.Arn
      # The default is AdministratorAccess, which would let members run commands with roles of their own.
      GuardrailPolicies: [!Sub "arn:${AWS::Partition}:iam::aws:policy/AWSDenyAll"]

  # It has no dead-letter queue: a batch that fails comes back until it is sent. It goes with the stack, since the log has every result.
  NoticeQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 160 # six times NoticeFunction's time-out, and its batching window

  NoticeQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref NoticeQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: events.amazonaws.com}
            Action: sqs:SendMessage
            Resource: !GetAtt NoticeQueue.Arn
            Condition:
              ArnEquals: {aws:SourceArn: !GetAtt NoticeRule.Arn}

  NoticeRule:
    Type: AWS::Events::Rule
    Properties:
      Description: Queues the results that people are told of.
      EventBusName: !Ref EventBus
      EventPattern:
        source: [revoker]
        detail-type: [Revocation Result, Verify Result, Rotation Result, Secret Change]
        detail:
          outcome: [{anything-but: [rotated, rotation_started, done]}]
          stack: [!Ref AWS::StackName, {exists: false}]
      Targets: [{Id: queue, Arn: !GetAtt NoticeQueue.Arn}]

  # Alarms. docs/deployment.md says what to do about each.

  NoticesFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Results could not be sent to people, and will be tried again. Read them with revoker history, and see the log for the cause.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: errors
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref NoticeFunction}]}}
        - Id: throttles
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref NoticeFunction}]}}
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  NoticesStuckAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Results have waited over ten minutes to be sent to people. Read them with revoker history, and check that NoticeFunction's SQS trigger is enabled.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt NoticeQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 600
      TreatMissingData: notBreaching

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A request or a scheduled run was given up on, so a token may still be live. Fix the cause in the log, and run revoker retry.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  # SQS's own age of the oldest message leaves out retried requests, and counts scheduled jobs that wait on purpose.
  OldMessagesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A request is unfinished after an hour, so a token may still be live. revoker list shows what is pending.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Namespace: !Sub "revoker/${AWS::StackName}"
      MetricName: Overdue
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 6 # longer than the 15 minutes between tries, so that it rings once
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  # A worker that takes no messages reports nothing. Jobs that wait on purpose are not visible.
  QueueStuckAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Messages have been waiting for the worker for a whole hour, so tokens may still be live. Check that its SQS trigger is enabled.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]
      Statistic: Minimum
      Period: 300
      EvaluationPeriods: 12
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  NotRevokedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A token was not revoked, and may still be live. revoker history shows which.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: refused
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: Results, Dimensions: [{Name: outcome, Value: refused}]}}
        - Id: unconfirmed
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: Results, Dimensions: [{Name: outcome, Value: unconfirmed}]}}
        - Id: failed
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: Results, Dimensions: [{Name: outcome, Value: failed}]}}
        - Id: superseded
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: Results, Dimensions: [{Name: outcome, Value: superseded}]}}
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  FunctionErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A function failed, could not read its keys, could not publish, or could not keep a failed event. See its log.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: webhook
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref WebhookFunction}]}}
        - Id: worker
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref WorkerFunction}]}}
        - Id: keys
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: KeyFailures}}
        - Id: publishing
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: PublishFailures}}
        - Id: dead_letters
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: DestinationDeliveryFailures, Dimensions: [{Name: FunctionName, Value: !Ref WorkerFunction}]}}
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  GatewayErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The endpoint answered 5xx or 429. GitHub and GitGuardian do not send again, so a leaked token may still be live. See the access log.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: errors
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/ApiGateway, MetricName: 5xx, Dimensions: [{Name: ApiId, Value: !Ref Api}]}}
        - Id: throttles
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: GatewayThrottles}}
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  ThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda refused to run a function, so requests are late or lost. Check the account's limit on concurrent executions.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: webhook
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref WebhookFunction}]}}
        - Id: worker
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref WorkerFunction}]}}
        - Id: rotation
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref RotationFunction}]}}
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  ScheduleFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A schedule could not invoke the worker. Check the schedule's role and its permissions boundary.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: errors
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Scheduler, MetricName: TargetErrorCount, Dimensions: [{Name: ScheduleGroup, Value: !Ref ScheduleGroup}]}}
        - Id: dropped
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Scheduler, MetricName: InvocationDroppedCount, Dimensions: [{Name: ScheduleGroup, Value: !Ref ScheduleGroup}]}}
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  BadSignaturesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Many requests had a bad signature. A sender has the wrong key, or someone is probing.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Namespace: !Sub "revoker/${AWS::StackName}"
      MetricName: BadSignatures
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 20
      TreatMissingData: notBreaching

  RotationFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A rotation failed, and its token lasts 12 hours at most. See the log.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: rotation_failed
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: Rotations, Dimensions: [{Name: outcome, Value: rotation_failed}]}}
        - Id: partly_rotated
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: Rotations, Dimensions: [{Name: outcome, Value: partly_rotated}]}}
        - Id: errors
          ReturnData: false
          MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref RotationFunction}]}}
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  RotationOverdueAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: SweepIsOn
    Properties:
      AlarmDescription: A rotation is overdue, so a token will soon expire. See the log, and run revoker rotate.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Namespace: !Sub "revoker/${AWS::StackName}"
      MetricName: Findings
      Dimensions: [{Name: outcome, Value: rotation_overdue}]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  FindingsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A secret needs a person, because a tag cannot be read or a revocation is stuck. Run revoker doctor and revoker list.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: unreadable_tag
          ReturnData: false
          MetricStat: {Period: 3600, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: Findings, Dimensions: [{Name: outcome, Value: unreadable_tag}]}}
        - Id: long_pending
          ReturnData: false
          MetricStat: {Period: 3600, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: Findings, Dimensions: [{Name: outcome, Value: long_pending}]}}
        - Id: protected
          ReturnData: false
          MetricStat: {Period: 3600, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: Findings, Dimensions: [{Name: outcome, Value: protected}]}}
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  # Apart from FindingsAlarm, which would stay silent about this while it rings for something smaller.
  UnreadableProtectedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A protected secret cannot be read, and that stops every revocation. The log names it. If it has its own KMS key, add that to ExtraKmsKeyArns.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Namespace: !Sub "revoker/${AWS::StackName}"
      MetricName: Findings
      Dimensions: [{Name: outcome, Value: unreadable_protected}]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  UnreachablePlaceAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasPlaces
    Properties:
      AlarmDescription: The secrets of an account or region cannot be listed. Leaks are not followed there, its end dates are not enforced, and what was protected there since is not known. revoker doctor names the place and the fix.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Namespace: !Sub "revoker/${AWS::StackName}"
      MetricName: Findings
      Dimensions: [{Name: outcome, Value: unreachable_place}]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  SweepSilentAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: SweepIsOn
    Properties:
      AlarmDescription: No sweep has finished, so end dates are not being enforced. See the schedule and the log.
      AlarmActions: [!Ref Topic, !Ref NoticeTopic]
      OKActions: [!Ref NoticeTopic]
      Metrics:
        # Without FILL, CloudWatch looks further back for the last sweep, and rings hours late.
        - {Id: sweeps, Expression: "FILL(swept, 0)"}
        - Id: swept
          ReturnData: false
          MetricStat: {Period: 3600, Stat: Sum, Metric: {Namespace: !Sub "revoker/${AWS::StackName}", MetricName: Runs, Dimensions: [{Name: outcome, Value: swept}]}}
      EvaluationPeriods: !Ref SweepSilenceHours
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 12, "properties": {"title": "Results", "region": "${AWS::Region}", "metrics": [
            [{"expression": "SEARCH('{\"revoker/${AWS::StackName}\",outcome} MetricName=\"Results\"', 'Sum', 300)"}]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Retries, findings, rotations and runs", "region": "${AWS::Region}", "metrics": [
            [{"expression": "SEARCH('{\"revoker/${AWS::StackName}\",outcome} NOT MetricName=\"Results\"', 'Sum', 300)"}]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Queue", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${Queue.QueueName}", {"label": "waiting for the worker"}],
            ["AWS/SQS", "ApproximateNumberOfMessagesNotVisible", "QueueName", "${Queue.QueueName}", {"label": "running, or waiting for a later try"}],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeadLetterQueue.QueueName}", {"label": "dead letters"}],
            ["revoker/${AWS::StackName}", "Overdue", {"label": "tries of requests over an hour old", "stat": "Sum", "yAxis": "right"}]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Errors", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["AWS/Lambda", "Errors", "FunctionName", "${WebhookFunction}"],
            ["AWS/Lambda", "Errors", "FunctionName", "${WorkerFunction}"],
            ["AWS/Lambda", "Errors", "FunctionName", "${RotationFunction}"],
            ["AWS/Lambda", "Errors", "FunctionName", "${NoticeFunction}"],
            ["AWS/Lambda", "DestinationDeliveryFailures", "FunctionName", "${WorkerFunction}"],
            ["revoker/${AWS::StackName}", "KeyFailures"],
            ["revoker/${AWS::StackName}", "PublishFailures"]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Requests that the endpoint refused", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["AWS/ApiGateway", "5xx", "ApiId", "${Api}"],
            ["revoker/${AWS::StackName}", "GatewayThrottles", {"label": "429"}],
            ["revoker/${AWS::StackName}", "BadSignatures"]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Throttles and failed schedules", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["AWS/Lambda", "Throttles", "FunctionName", "${WebhookFunction}"],
            ["AWS/Lambda", "Throttles", "FunctionName", "${WorkerFunction}"],
            ["AWS/Lambda", "Throttles", "FunctionName", "${RotationFunction}"],
            ["AWS/Lambda", "Throttles", "FunctionName", "${NoticeFunction}"],
            ["AWS/Scheduler", "TargetErrorCount", "ScheduleGroup", "${ScheduleGroup}"],
            ["AWS/Scheduler", "InvocationDroppedCount", "ScheduleGroup", "${ScheduleGroup}"]]}},
          {"type": "log", "width": 24, "properties": {"title": "Latest results", "region": "${AWS::Region}",
            "query": "SOURCE '${Logs}' | filter ispresent(outcome) and msg != 'Schedule Run' and msg != 'Command Run' | sort @timestamp desc | fields @timestamp, outcome, secret_id, sender, message | limit 50"}}
        ]}

Outputs:
  Url:
    Description: The endpoint. Revocations go to POST /v1/revoke under it.
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
  KeysSecretArn:
    Description: The secret with the signing keys.
    Value: !Ref KeysSecret
  QueueUrl:
    Description: The retry queue, for revoker retry.
    Value: !Ref Queue
  DeadLetterQueueUrl:
    Description: The queue that keeps what was given up on, until revoker retry.
    Value: !Ref DeadLetterQueue
  DeadLetterQueueArn:
    Description: The same queue, for the DeadLetterConfig of your own schedules.
    Value: !GetAtt DeadLetterQueue.Arn
  ScheduleGroupName:
    Description: The group of the two schedules. Scheduler finds them only with this.
    Value: !Ref ScheduleGroup
  SweepScheduleName:
    Description: The schedule of the sweep.
    Value: !Ref ScheduledSweep
  VerifyScheduleName:
    Description: The schedule of verify.
    Value: !Ref ScheduledVerify
  WorkerFunctionArn:
    Description: The target for your own schedules and direct invocations.
    Value: !GetAtt WorkerFunction.Arn
  RotationFunctionArn:
    Description: The rotation function, for revoker rotate.
    Value: !GetAtt RotationFunction.Arn
  TopicArn:
    Description: The topic for programs, which gets each result and alarm.
    Value: !Ref Topic
  NoticeTopicArn:
    Description: The topic for people, which gets alarms, their ends, and gathered results.
    Value: !Ref NoticeTopic
  LogGroup:
    Description: The log of all the functions.
    Value: !Ref Logs
  AccessLogGroup:
    Description: The endpoint's access log.
    Value: !Ref AccessLogs
  ProtectionTable:
    Condition: HasPlaces
    Description: The table of what is protected in each account and region.
    Value: !Ref ProtectionTable
