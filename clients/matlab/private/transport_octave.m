function link = transport_octave(address, topic, timeout_ms)
    %TRANSPORT_OCTAVE A SUB socket for a topic, or a REQ socket without one, on Octave's zeromq.
    % link.receive() gives the last frame of the next message as bytes; empty on a timeout.
    pkg('load', 'zeromq');
    if isempty(topic)
        socket = zmq_socket(ZMQ_REQ);
    else
        socket = zmq_socket(ZMQ_SUB);
        zmq_setsockopt(socket, ZMQ_SUBSCRIBE, char(topic));
    end
    if ~zmq_connect(socket, address)
        error('livecal:address', 'cannot connect to %s; it should be like tcp://host:port', address);
    end
    link.send = @(bytes) zmq_send(socket, bytes);
    link.receive = @() receive(socket, timeout_ms);
    link.close = @() zmq_close(socket);
end

function bytes = receive(socket, timeout_ms)
    largest_frame = 2^20;
    bytes = [];
    more = zmq_poll(socket, timeout_ms);
    while more
        bytes = zmq_recv(socket, largest_frame);
        more = zmq_getsockopt(socket, ZMQ_RCVMORE);
    end
end
