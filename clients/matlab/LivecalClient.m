classdef LivecalClient < handle
    %LIVECALCLIENT Reads and controls a livecal daemon from MATLAB or Octave.
    %   client = LivecalClient();  or  LivecalClient(publish_address, control_address)
    %   Results are structs with the fields of the JSON messages. See docs/languages.md.
    %   A parameter's total is the error to quote, and its sigma the statistical part.

    properties
        publish = 'tcp://127.0.0.1:5555'
        control = 'tcp://127.0.0.1:5556'
        timeout = 5  % seconds that the daemon may stay silent
        use_java = ~exist('OCTAVE_VERSION', 'builtin')  % JeroMQ, not Octave's zeromq package
    end

    methods
        function self = LivecalClient(publish, control)
            if nargin > 0
                self.publish = char(publish);
                self.control = char(control);
            end
        end

        function reply = request(self, cmd, varargin)
            %REQUEST Any control command, as in client.request('pause', 'channel', 'x').
            % A socket for each request, because one that has timed out cannot send again.
            link = self.connect(self.control, '');
            closer = onCleanup(link.close);
            if ~self.use_java && ~any(strcmp(cmd, {'status', 'result', 'get'}))
                % Octave cannot withdraw an unsent request, which a daemon started later would
                % carry out. So make sure with a harmless one that a daemon is there.
                link.send(uint8('{"cmd": "get"}'));
                self.receive(link, self.control);
            end
            link.send(unicode2native(jsonencode(struct('cmd', cmd, varargin{:})), 'UTF-8'));
            reply = self.receive(link, self.control);
            if ~reply.ok
                error('livecal:refused', '%s', reply.error);
            end
        end

        function result = latest(self, channel)
            %LATEST The result as it stands. Use its values only if client.usable(result).
            reply = self.request('result', 'channel', channel);
            result = reply.result;
        end

        function yes = usable(~, result)
            yes = strcmp(result.status, 'ok') && ~result.stale;
        end

        function reply = reset(self, channel)
            reply = self.request('reset', 'channel', channel);
        end

        function reply = set(self, channel, varargin)
            %SET Changes settings, all or none, as in client.set('x', 'memory_s', 10).
            % NaN restores a default.
            % The braces keep a list of names, such as get's unstated, from making a struct array.
            varargin(2:2:end) = cellfun(@(value) {value}, varargin(2:2:end), 'UniformOutput', false);
            reply = self.request('set', 'channel', channel, 'settings', struct(varargin{:}));
        end

        function result = follow(self, channel, done)
            %FOLLOW Calls done(result) with the latest result and each new one, until it is true.
            link = self.connect(self.publish, ['json/result/' char(channel) '/']);
            closer = onCleanup(link.close);
            last = struct('run_id', '', 'seq', 0);
            while true
                result = self.receive(link, self.publish);
                % The daemon repeats its latest result to all whenever anyone subscribes.
                if result.seq > last.seq || ~strcmp(result.run_id, last.run_id)
                    last = result;
                    if done(result)
                        return
                    end
                end
            end
        end

        function result = measure(self, channel, parameter, rel_error, timeout)
            %MEASURE Resets, then waits up to timeout seconds for sigma / value <= rel_error.
            started = tic;
            began = self.reset(channel);
            precise = @(r) r.epoch >= began.epoch && self.reached(r, parameter, rel_error);
            restarted = @(r) ~strcmp(r.run_id, began.run_id);
            result = self.follow(channel, @(r) restarted(r) || precise(r) || toc(started) > timeout);
            if restarted(result)
                error('livecal:restarted', 'the daemon restarted during the measurement');
            elseif ~precise(result)
                advice = '';
                if ~isempty(result.warnings)
                    advice = result.warnings(1).message;
                end
                error('livecal:timeout', '%s was not precise enough after %g s (status %s). %s', ...
                      parameter, timeout, result.status, advice);
            end
        end
    end

    methods (Access = private)
        function link = connect(self, address, topic)
            topic = unicode2native(topic, 'UTF-8');
            if self.use_java
                link = transport_jeromq(address, topic, round(1000 * self.timeout));
            else
                link = transport_octave(address, topic, round(1000 * self.timeout));
            end
        end

        function message = receive(self, link, address)
            bytes = link.receive();
            if isempty(bytes)
                error('livecal:unavailable', 'nothing came from %s for %g s; is livecal running?', ...
                      address, self.timeout);
            end
            message = jsondecode(native2unicode(bytes, 'UTF-8'));
            if message.v ~= 1
                error('livecal:version', '%s speaks another version of the protocol', address);
            end
        end

        function yes = reached(self, result, parameter, rel_error)
            yes = self.usable(result);
            if yes && ~isfield(result.params, parameter)
                error('livecal:refused', '%s gives no parameter %s', result.channel, parameter);
            elseif yes
                entry = result.params.(parameter);
                yes = entry.sigma <= rel_error * abs(entry.value);
            end
        end
    end
end
